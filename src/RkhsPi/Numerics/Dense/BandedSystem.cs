using System.Runtime.CompilerServices;

namespace RkhsPi.Numerics;

/// <summary>A square banded matrix and its LU factorization with row pivoting.</summary>
internal sealed class BandedSystem(int size, int halfWidth)
{
    // Row swaps widen the upper band by the lower one.
    private readonly double[] entries = new double[checked(size * (3 * halfWidth + 1))];
    private readonly int[] pivots = new int[size];

    // For each row, the column after its last entry.
    private readonly int[] ends = new int[size];

    /// <summary>Sets entries of a row, from a column on. They must lie within the band.</summary>
    public void Set(int row, int column, ReadOnlySpan<double> values)
    {
        values.CopyTo(Part(row, column, column + values.Length));
        ends[row] = Math.Max(ends[row], column + values.Length);
    }

    /// <summary>Factors in place. A singular matrix shows as a solution that is not finite.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Factor()
    {
        for (int k = 0; k < size; k++)
        {
            int last = Math.Min(size - 1, k + halfWidth);
            pivots[k] = LargestInColumn(k, last);
            if (pivots[k] != k)
            {
                SwapRows(k, pivots[k]);
            }

            ends[k] = Math.Max(ends[k], k + 1);
            for (int i = k + 1; i <= last; i++)
            {
                if (At(i, k) != 0)
                {
                    At(i, k) /= At(k, k);
                    Spans.AddScaled(-At(i, k), Part(k, k + 1, ends[k]), Part(i, k + 1, ends[k]));
                    ends[i] = Math.Max(ends[i], ends[k]);
                }
            }
        }
    }

    /// <summary>Overwrites the right-hand side with the solution.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Solve(Span<double> x)
    {
        for (int k = 0; k < size; k++)
        {
            (x[k], x[pivots[k]]) = (x[pivots[k]], x[k]);
            for (int i = k + 1; i <= Math.Min(size - 1, k + halfWidth); i++)
            {
                x[i] -= At(i, k) * x[k];
            }
        }

        for (int k = size - 1; k >= 0; k--)
        {
            x[k] = (x[k] - Spans.Dot(Part(k, k + 1, ends[k]), x[(k + 1)..])) / At(k, k);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private int LargestInColumn(int column, int lastRow)
    {
        int best = column;
        for (int row = column + 1; row <= lastRow; row++)
        {
            if (Math.Abs(At(row, column)) > Math.Abs(At(best, column)))
            {
                best = row;
            }
        }

        return best;
    }

    // Swaps the parts of two rows from the upper one's diagonal on.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void SwapRows(int upper, int lower)
    {
        for (int j = upper; j < Math.Max(ends[upper], ends[lower]); j++)
        {
            (At(upper, j), At(lower, j)) = (At(lower, j), At(upper, j));
        }

        (ends[upper], ends[lower]) = (ends[lower], ends[upper]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref double At(int row, int column) => ref entries[row * 3 * halfWidth + halfWidth + column];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<double> Part(int row, int from, int to) =>
        entries.AsSpan(row * 3 * halfWidth + halfWidth + from, to - from);
}
