using RkhsPi.Kernels;
using RkhsPi.Numerics;
using RkhsPi.Support;

namespace RkhsPi;

/// <summary>
/// The basis functions wⱼ(x) = ⟨bⱼ, ∇ᵧk(x, yⱼ)⟩ of centers yⱼ with directions bⱼ, laid out for the SIMD loops.
/// Lists of points are stored row by row. A basis is immutable, and safe to share between threads.
/// </summary>
public sealed class KernelBasis
{
    internal const int MaxDimension = 512;

    // Numbers up to this size cannot overflow an entry at any degree, so they are spared a second pass over the block.
    private const double LargestSafeNumber = 1e9;

    /// <summary>Creates a basis from copies of the centers and their directions.</summary>
    public KernelBasis(Kernel kernel, int dimension, ReadOnlySpan<double> centers, ReadOnlySpan<double> directions)
        : this(kernel, Checked(dimension, centers, directions))
    {
        Largest = Math.Max(Spans.MaxAbs(centers), Spans.MaxAbs(directions));
    }

    internal KernelBasis(Kernel kernel, FunctionalTable table)
    {
        ArgumentNullException.ThrowIfNull(kernel);
        Kernel = kernel;
        Table = table;
        Scalars = CenterScalars.Of(table);
        Loops = KernelLoops.For(kernel);
    }

    /// <summary>The kernel k.</summary>
    public Kernel Kernel { get; }

    /// <summary>The number of coordinates of a point.</summary>
    public int Dimension => Table.Dimension;

    /// <summary>The number of centers.</summary>
    public int Count => Table.Count;

    internal FunctionalTable Table { get; }

    internal CenterScalars[] Scalars { get; }

    internal KernelLoops Loops { get; }

    private double Largest { get; }

    /// <summary>
    /// Writes ⟨aᵢ, ∇wⱼ(xᵢ)⟩ into a block with one row per center j and one column per point i. Allocates nothing.
    /// </summary>
    /// <exception cref="ArgumentException">
    /// A length is wrong, a point or direction is too large or not finite, or the block overlaps another span.
    /// </exception>
    public void Gram(ReadOnlySpan<double> points, ReadOnlySpan<double> directions, Span<double> block)
    {
        int count = CheckFunctionals(Dimension, points, directions);
        Guard.Length(block, (long)count * Count);
        Aliasing.Refuse(block, points);
        Aliasing.Refuse(block, directions);
        GramJob.Run(this, new FunctionalRows(points, directions), GramOutput.Block, block, count);

        double largest = Spans.MaxAbs([Kernel.Gamma, Largest, Spans.MaxAbs(points), Spans.MaxAbs(directions)]);
        if (largest > LargestSafeNumber && !Spans.AllFinite(block))
        {
            throw new ArgumentException("The block is not finite: a point or direction is too large.");
        }
    }

    /// <summary>The function Σⱼ weightsⱼ wⱼ.</summary>
    public KernelExpansion Combine(ReadOnlySpan<double> weights)
    {
        Guard.Length(weights, Count);
        Guard.Finite(weights);
        return new(Kernel, Table.Scale(weights));
    }

    /// <summary>Checks a list of points and directions, and returns how many there are.</summary>
    internal static int CheckFunctionals(int dimension, ReadOnlySpan<double> points, ReadOnlySpan<double> directions)
    {
        Guard.Length(directions, points.Length);
        Guard.Finite(points);
        Guard.Finite(directions);
        return Guard.Rows(points, Guard.InRange(dimension, 1, MaxDimension, nameof(dimension)));
    }

    internal void Gram(FunctionalTable functionals, DenseView block, GramOutput output = GramOutput.Block)
    {
        DenseView target = block.Block(0, 0, Count, functionals.Count);
        GramJob.Run(this, new FunctionalRows(functionals), output, target.Span, target.Stride);
    }

    private static FunctionalTable Checked(int dimension, ReadOnlySpan<double> centers, ReadOnlySpan<double> directions)
    {
        CheckFunctionals(dimension, centers, directions);
        return FunctionalTable.Derivatives(dimension, centers.ToArray(), directions.ToArray());
    }
}
