using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.PolicyFit;

/// <summary>
/// Follows the eigenvectors of the covariance of some columns, each of up to <see cref="FloatRows.Length"/> numbers.
/// A matrix in the basis is a plain list, row by row. Outside it, each column is one of the <see cref="FloatRows"/>.
/// </summary>
internal sealed class Eigenbasis
{
    // At each update the covariance keeps this share of itself, since the loss changes as the law does.
    private const float Memory = 0.7f;

    // This share of the trace stands in for the eigenvalues that single precision cannot tell from zero.
    private const float Ridge = 1e-6f;

    private const int Row = FloatRows.Length;

    private readonly int size;
    private readonly int columnCount;
    private readonly AlignedArray<float> covariance;
    private readonly AlignedArray<float> vectors;
    private readonly AlignedArray<float> products;

    /// <summary>At first the basis is that of the axes.</summary>
    public Eigenbasis(int size, int columnCount)
    {
        this.size = size;
        this.columnCount = columnCount;
        covariance = new(size * Row);
        vectors = new(size * Row);
        products = new(size * Row);
        for (int j = 0; j < size; j++)
        {
            vectors[j * Row + j] = 1;
        }
    }

    /// <summary>Adds some columns to the covariance.</summary>
    public void Observe(Span<float> columns) => FloatRows.AddProduct(new(columns, 1, Row), columns, covariance);

    public void Rotate(Span<float> columns, Span<float> inBasis) => FloatRows.Dots(vectors, columns, inBasis, columnCount);

    public void RotateBack(ReadOnlySpan<float> inBasis, Span<float> columns)
    {
        columns.Clear();
        FloatRows.AddProduct(new(inBasis, 1, columnCount), vectors, columns);
    }

    /// <summary>One step of orthogonal iteration. Each vector stays near what it was, once they have settled.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Update()
    {
        Span<float> sums = covariance;
        Span<float> basis = vectors;
        Span<float> product = products;
        float trace = 0;
        for (int j = 0; j < size; j++)
        {
            trace += sums[j * Row + j];
        }

        if (!float.IsNormal(trace))
        {
            return;
        }

        product.Clear();
        FloatRows.AddProduct(new(basis, Row, 1), sums, product);
        for (int at = 0; at < basis.Length; at++)
        {
            basis[at] = product[at] / trace + Ridge * basis[at];
            sums[at] *= Memory;
        }

        for (int j = 0; j < size; j++)
        {
            Orthonormalize(basis[..(j * Row)], basis.Slice(j * Row, Row));
        }
    }

    // Gram-Schmidt needs a second pass, since the first takes away nearly all of a late vector.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Orthonormalize(Span<float> earlier, Span<float> vector)
    {
        const float Tiny = 1e-30f;
        Span<float> dots = stackalloc float[Row];
        for (int pass = 0; pass < 2 && !earlier.IsEmpty; pass++)
        {
            FloatRows.Dots(earlier, vector, dots, 1);
            Scale(-1, dots);
            FloatRows.AddProduct(new(dots, 0, 1), earlier, vector);
        }

        FloatRows.Dots(vector, vector, dots, 1);
        Scale(1 / MathF.Sqrt(dots[0] + Tiny), vector);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Scale(float factor, Span<float> numbers)
    {
        foreach (ref float number in numbers)
        {
            number *= factor;
        }
    }
}
