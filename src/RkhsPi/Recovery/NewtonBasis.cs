using System.Runtime.CompilerServices;
using RkhsPi.Kernels;
using RkhsPi.Numerics;

namespace RkhsPi.Recovery;

/// <summary>
/// The Cholesky factor of the chosen equations' Gram matrix, grown one equation at a time, and the orthonormal basis
/// that it defines, applied to a pool of candidates. That gives each candidate's residual and pivot after every step.
/// </summary>
internal sealed class NewtonBasis
{
    /// <summary>
    /// The most candidates of a small pool. Their Gram matrix is formed whole, and must stay in the caches.
    /// </summary>
    public const int LargestPool = 512;

    // The greedy rule seeks out the directions that rounding has spoiled, and cannot retry with a larger shift, so it
    // takes a larger one from the start. A candidate whose pivot is below that shift would add only rounding errors.
    private const double Caution = 10;

    // A thread takes this many candidates at a time, whose part of a row stays in the first-level cache.
    private const int ColumnsPerItem = 2048;

    private readonly Kernel kernel;
    private readonly DenseArena arena;
    private readonly double shift;
    private readonly DenseView factor;

    // The coefficient of each orthonormal function in the function that meets the chosen equations.
    private readonly double[] coefficients;
    private int size;

    private DenseView basisStorage;
    private DenseView schurStorage;
    private GreedyCandidates pool = null!;
    private bool poolIsSmall;
    private int sizeAtAttach;

    // One row per orthonormal function and one column per candidate.
    private DenseView basis;

    // A small pool's Gram matrix, less the part that the functions known at its start explain.
    private DenseView schur;

    private double[] residuals = [];
    private double[] pivots = [];
    private double[] diagonal = [];

    /// <summary>Starts from at most one required functional, whose target is zero.</summary>
    public NewtonBasis(Kernel kernel, FunctionalTable required, int capacity, DenseArena arena, double shift)
    {
        this.kernel = kernel;
        this.arena = arena;
        this.shift = Caution * shift;
        factor = arena.Rent(capacity, capacity);
        coefficients = new double[capacity];
        if (required.Count > 0)
        {
            factor[0, 0] = Math.Sqrt(GramJob.Diagonal(kernel, required).Single());
            size = 1;
        }
    }

    /// <summary>The Cholesky factor so far. After steps, it needs <see cref="CompleteFactor"/> first.</summary>
    public DenseView Factor => factor.Block(0, 0, size, size);

    /// <summary>
    /// Applies the basis to a new pool, with room for more steps. For a small pool it also forms the pool's whole Gram
    /// matrix with the centers so far eliminated, so that a step no longer reads their rows.
    /// </summary>
    public void Attach(FunctionalTable centers, GreedyCandidates candidates, int steps, bool small)
    {
        pool = candidates;
        poolIsSmall = small;
        sizeAtAttach = size;
        Reserve(pool.Count);
        basis = basisStorage.Block(0, 0, size + steps, pool.Count);
        DenseView known = basis.RowRange(0, size);
        new KernelBasis(kernel, centers).Gram(pool.Functionals, known);
        Dense.Default.SolveTransposed(Factor, known);

        diagonal = GramJob.Diagonal(kernel, pool.Functionals);
        residuals = [.. pool.Targets];
        pivots = [.. diagonal];
        for (int k = 0; k < size; k++)
        {
            Eliminate(k);
        }

        if (small)
        {
            schur = schurStorage.Block(0, 0, pool.Count, pool.Count);
            new KernelBasis(kernel, pool.Functionals).Gram(pool.Functionals, schur, GramOutput.UpperTriangle);
            Dense.Default.SubtractSquare(known, schur);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool CanAdd(int candidate) => pivots[candidate] > shift * diagonal[candidate];

    /// <summary>The candidate with the largest relative residual among those that can be added, or −1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (int Candidate, double Residual) Worst()
    {
        int worst = -1;
        double largest = -1;
        double[] units = pool.Units;
        double[] misses = residuals;
        for (int i = 0; i < units.Length; i++)
        {
            if (Math.Abs(misses[i]) > largest * units[i] && CanAdd(i))
            {
                worst = i;
                largest = Math.Abs(misses[i]) / units[i];
            }
        }

        return (worst, largest);
    }

    /// <summary>Adds a candidate's equation, and with it one more orthonormal function.</summary>
    public void Add(int candidate)
    {
        if (poolIsSmall)
        {
            OrthogonalizeInSmallPool(candidate);
        }
        else
        {
            OrthogonalizeInLargePool(candidate);
        }

        double pivot = Math.Sqrt(pivots[candidate] + shift * diagonal[candidate]);
        double inverse = 1 / pivot;
        Spans.Scale(inverse, basis.Row(size));
        factor[size, size] = pivot;
        coefficients[size] = residuals[candidate] * inverse;
        Eliminate(size);
        pivots[candidate] = 0;
        size++;
    }

    /// <summary>
    /// Fills in the factor's columns for the candidates added since <see cref="Attach"/>. Doing so in each step would
    /// miss the cache on every entry.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void CompleteFactor(int[] added)
    {
        for (int k = 0; k < size; k++)
        {
            ReadOnlySpan<double> source = basis.Row(k);
            Span<double> target = factor.Row(k)[sizeAtAttach..];
            for (int j = Math.Max(0, k + 1 - sizeAtAttach); j < added.Length; j++)
            {
                target[j] = source[added[j]];
            }
        }
    }

    /// <summary>The weight of each chosen equation's basis function.</summary>
    public double[] Weights()
    {
        double[] weights = coefficients[..size];
        Dense.Solve(Factor, weights);
        return weights;
    }

    private void Reserve(int candidates)
    {
        if (basisStorage.Data is not null && basisStorage.Columns >= candidates)
        {
            return;
        }

        int columns = poolIsSmall ? Math.Max(candidates, LargestPool) : candidates;
        basisStorage = arena.Rent(factor.Rows, columns);
        if (poolIsSmall)
        {
            schurStorage = arena.Rent(columns, columns);
        }
    }

    // Takes one orthonormal function's part out of every candidate's residual and pivot.
    private void Eliminate(int function)
    {
        Spans.AddScaled(-coefficients[function], basis.Row(function), residuals);
        Spans.SubtractSquares(basis.Row(function), pivots);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void OrthogonalizeInSmallPool(int candidate)
    {
        Span<double> row = basis.Row(size);
        for (int i = 0; i < candidate; i++)
        {
            row[i] = schur[i, candidate];
        }

        schur.Row(candidate)[candidate..].CopyTo(row[candidate..]);
        DenseView earlier = basis.RowRange(sizeAtAttach, size);
        Span<double> weights = stackalloc double[earlier.Rows];
        NegateColumn(earlier, candidate, weights);
        Spans.AddRows(weights, earlier.Span, earlier.Stride, row);
    }

    private void OrthogonalizeInLargePool(int candidate)
    {
        KernelBasis added = new(kernel, pool.Functionals.Select([candidate]));
        added.Gram(pool.Functionals, basis.RowRange(size, size + 1));
        DenseView earlier = basis.RowRange(0, size);
        double[] weights = new double[size];
        NegateColumn(earlier, candidate, weights);
        Workers.ForRanges(pool.Count, ColumnsPerItem, parallel: true, (from, to) =>
            Spans.AddRows(weights, earlier.ColumnRange(from, to).Span, earlier.Stride, basis.Row(size)[from..to]));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void NegateColumn(DenseView matrix, int column, Span<double> result)
    {
        for (int k = 0; k < result.Length; k++)
        {
            result[k] = -matrix[k, column];
        }
    }
}
