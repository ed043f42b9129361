using System.Runtime.CompilerServices;

namespace RkhsPi.Numerics;

/// <summary>
/// Gaussian elimination with partial pivoting, by whole columns. MathNet's managed code took over 40% of the solve of a stiff
/// plant with 30 states. A singular matrix gives results that are not finite.
/// </summary>
internal sealed class SmallLu(int size)
{
    private readonly int[] pivots = new int[size];

    /// <summary>The matrix, column by column. <see cref="Factor"/> overwrites it.</summary>
    public double[] Entries { get; } = new double[size * size];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Factor()
    {
        for (int k = 0; k < size; k++)
        {
            Span<double> column = Column(k);
            int pivot = k;
            for (int i = k + 1; i < size; i++)
            {
                pivot = Math.Abs(column[i]) > Math.Abs(column[pivot]) ? i : pivot;
            }

            pivots[k] = pivot;
            (column[k], column[pivot]) = (column[pivot], column[k]);
            Spans.Scale(1 / column[k], column[(k + 1)..]);
            for (int j = k + 1; j < size; j++)
            {
                Eliminate(k, Column(j));
            }
        }
    }

    /// <summary>Replaces a right-hand side by the solution.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Solve(Span<double> x)
    {
        for (int k = 0; k < size; k++)
        {
            Eliminate(k, x);
        }

        for (int k = size - 1; k >= 0; k--)
        {
            x[k] /= Column(k)[k];
            Spans.AddScaled(-x[k], Column(k)[..k], x);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<double> Column(int index) => Entries.AsSpan(index * size, size);

    // Applies one step's swap and multipliers to a later column.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Eliminate(int step, Span<double> column)
    {
        (column[step], column[pivots[step]]) = (column[pivots[step]], column[step]);
        if (column[step] != 0)
        {
            Spans.AddScaled(-column[step], Column(step)[(step + 1)..], column[(step + 1)..]);
        }
    }
}
