using RkhsPi.Kernels;
using RkhsPi.Numerics;

namespace RkhsPi.Recovery;

/// <summary>Functionals that are each a sum of consecutive terms. <c>Owners</c> gives each term's functional.</summary>
internal sealed record FunctionalList(FunctionalTable Terms, int[] Owners)
{
    /// <summary>One functional per term.</summary>
    public FunctionalList(FunctionalTable terms)
        : this(terms, [.. Enumerable.Range(0, terms.Count)])
    {
    }

    public int Count => Owners.Length == 0 ? 0 : Owners[^1] + 1;

    private bool HasSingleTerms => Count == Terms.Count;

    public static FunctionalList Of(IReadOnlyList<Functional> functionals, int dimension)
    {
        if (functionals.Any(functional => functional?.Dimension != dimension))
        {
            throw new ArgumentException(
                Invariant($"Every functional must have the same dimension, {dimension}, and none may be null."),
                nameof(functionals));
        }

        FunctionalTable[] tables = [.. functionals.Select(functional => functional.Terms)];
        double[] points = [.. tables.SelectMany(table => table.Points)];
        double[] directions = [.. tables.SelectMany(table => table.Directions)];
        double[] valueWeights = [.. tables.SelectMany(table => table.ValueWeights)];
        int[] owners = [.. tables.SelectMany((table, index) => Enumerable.Repeat(index, table.Count))];
        return new(new FunctionalTable(dimension, points, directions, valueWeights), owners);
    }

    public FunctionalList Concat(FunctionalList other) =>
        new(Terms.Concat(other.Terms), [.. Owners, .. other.Owners.Select(owner => owner + Count)]);

    /// <summary>The functionals with the given indices, which must ascend.</summary>
    public FunctionalList Select(int[] indices)
    {
        int NewOwner(int term) => Array.BinarySearch(indices, Owners[term]);
        int[] terms = [.. Enumerable.Range(0, Owners.Length).Where(term => NewOwner(term) >= 0)];
        return new(Terms.Select(terms), [.. terms.Select(NewOwner)]);
    }

    /// <summary>The terms of the weighted sum of the functionals.</summary>
    public FunctionalTable Combine(ReadOnlySpan<double> weights) => Terms.Scale(Spans.Gather(weights, 1, Owners));

    public double[] Apply(KernelExpansion function)
    {
        double[] terms = function.Apply(Terms);
        double[] sums = new double[Count];
        for (int term = 0; term < terms.Length; term++)
        {
            sums[Owners[term]] += terms[term];
        }

        return sums;
    }

    /// <summary>Writes the Gram block with one row per functional here and one column per functional there.</summary>
    public void Gram(Kernel kernel, FunctionalList other, DenseView block)
    {
        KernelBasis basis = new(kernel, Terms);
        if (HasSingleTerms && other.HasSingleTerms)
        {
            basis.Gram(other.Terms, block, ReferenceEquals(this, other) ? GramOutput.UpperTriangle : GramOutput.Block);
            return;
        }

        DenseView terms = DenseView.Allocate(Terms.Count, other.Terms.Count);
        basis.Gram(other.Terms, terms);
        for (int row = 0; row < Count; row++)
        {
            block.Row(row).Clear();
        }

        for (int row = 0; row < terms.Rows; row++)
        {
            for (int column = 0; column < terms.Columns; column++)
            {
                block[Owners[row], other.Owners[column]] += terms[row, column];
            }
        }
    }
}
