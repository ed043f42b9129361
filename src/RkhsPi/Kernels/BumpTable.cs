using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using RkhsPi.Numerics;

namespace RkhsPi.Kernels;

/// <summary>
/// Sums Σ wⱼ / (ρⱼ + |z − cⱼ|²) over centers cⱼ, each with its own squared width ρⱼ and one weight per output. This
/// profile needs one division and no exponential. Each lane holds a center.
/// </summary>
internal sealed class BumpTable
{
    // Rows are padded to two of the widest registers, which are in flight together.
    private const int Padding = 16;

    // So many bumps at a time stay on the stack and in the first-level cache.
    private const int ChunkLength = 256;

    private readonly int dimension;
    private readonly int outputs;
    private readonly int stride;
    private readonly int vectorBits;

    // One row per coordinate, then the squared widths, then one row per output. Padding has zero weights.
    private readonly AlignedArray<double> rows;

    /// <param name="centers">One row per center.</param>
    /// <param name="squaredWidths">ρ of each center.</param>
    /// <param name="weights">One row per center.</param>
    /// <param name="dimension">The length of a center.</param>
    /// <param name="outputs">The length of a row of weights.</param>
    /// <param name="vectorBits">The vector width to compute with.</param>
    public BumpTable(
        double[] centers, double[] squaredWidths, double[] weights, int dimension, int outputs, int vectorBits)
    {
        this.dimension = dimension;
        this.outputs = outputs;
        this.vectorBits = vectorBits;
        stride = (squaredWidths.Length + Padding - 1) / Padding * Padding;
        rows = new AlignedArray<double>((dimension + 1 + outputs) * stride);
        rows.Row(dimension, stride).Fill(1);
        for (int j = 0; j < squaredWidths.Length; j++)
        {
            ReadOnlySpan<double> column =
                [.. centers.AsSpan(j * dimension, dimension), squaredWidths[j], .. weights.AsSpan(j * outputs, outputs)];
            for (int row = 0; row < column.Length; row++)
            {
                rows[row * stride + j] = column[row];
            }
        }
    }

    /// <summary>Adds each output's sum at a point to it.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddSums(ReadOnlySpan<double> point, Span<double> sums)
    {
        switch (vectorBits)
        {
            case 512:
                AddSums<Lanes512>(point, sums);
                break;
            case 256:
                AddSums<Lanes256>(point, sums);
                break;
            case 128:
                AddSums<Lanes128>(point, sums);
                break;
            default:
                AddSums<Lanes64>(point, sums);
                break;
        }
    }

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddSums<T>(ReadOnlySpan<double> point, Span<double> sums)
        where T : unmanaged, ILanes<T>
    {
        ReadOnlySpan<T> table = MemoryMarshal.Cast<double, T>(rows.Span);
        Span<T> bumps = MemoryMarshal.Cast<double, T>(stackalloc double[ChunkLength]);
        int rowLength = stride / T.Count;
        for (int first = 0; first < rowLength; first += bumps.Length)
        {
            int count = Math.Min(bumps.Length, rowLength - first);
            for (int j = 0; j < count; j += 2)
            {
                int at = first + j;
                T left = table[dimension * rowLength + at];
                T right = table[dimension * rowLength + at + 1];
                for (int i = 0; i < point.Length; i++, at += rowLength)
                {
                    T coordinate = T.Of(point[i]);
                    T leftDistance = coordinate - table[at];
                    T rightDistance = coordinate - table[at + 1];
                    left = T.Fma(leftDistance, leftDistance, left);
                    right = T.Fma(rightDistance, rightDistance, right);
                }

                // One division serves both, since it takes several times as long as a product.
                T inverse = T.Of(1) / (left * right);
                bumps[j] = right * inverse;
                bumps[j + 1] = left * inverse;
            }

            for (int k = 0; k < outputs; k++)
            {
                ReadOnlySpan<T> weights = table.Slice((dimension + 1 + k) * rowLength + first, count);
                T left = T.Of(0);
                T right = T.Of(0);
                for (int j = 0; j < count; j += 2)
                {
                    left = T.Fma(weights[j], bumps[j], left);
                    right = T.Fma(weights[j + 1], bumps[j + 1], right);
                }

                sums[k] += T.Sum(left + right);
            }
        }
    }
}
