using System.Runtime.CompilerServices;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Numerics;

internal delegate void VectorFunction(ReadOnlySpan<double> point, Span<double> result);

/// <summary>Jacobians by differences: quick ones for Newton's method, and accurate ones for a linearisation.</summary>
internal static class FiniteDifferences
{
    /// <summary>One-sided differences, written column by column, with no allocation.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void OneSided(
        VectorFunction function, Span<double> point, ReadOnlySpan<double> steps, Span<double> columns)
    {
        Span<double> atPoint = stackalloc double[columns.Length / point.Length];
        function(point, atPoint);
        for (int j = 0; j < point.Length; j++)
        {
            // Stepping toward zero keeps an input that is on a limit inside it, where the model may clip it.
            double at = point[j];
            double step = at > 0 ? -steps[j] : steps[j];
            Span<double> column = columns.Slice(j * atPoint.Length, atPoint.Length);
            point[j] = at + step;
            function(point, column);
            point[j] = at;
            for (int i = 0; i < column.Length; i++)
            {
                column[i] = (column[i] - atPoint[i]) / step;
            }
        }
    }

    /// <summary>Column j by a central difference. The sizes are those of the numbers that were subtracted.</summary>
    public static Quotients Central(VectorFunction function, int rows, double[] point, int j, double step)
    {
        double[] moved = [.. point];
        double[] above = new double[rows];
        double[] below = new double[rows];
        double high = point[j] + step;
        double low = point[j] - step;
        moved[j] = high;
        function(moved, above);
        moved[j] = low;
        function(moved, below);
        return new Quotients(
            Values: [.. above.Zip(below, (a, b) => (a - b) / (high - low))],
            Sizes: [.. above.Zip(below, (a, b) => Math.Abs(a) + Math.Abs(b))]);
    }

    /// <summary>The most digits that a smooth function allows, row by row. Each argument has its natural unit.</summary>
    public static double[] Extrapolated(VectorFunction function, int rows, double[] point, double[] units)
    {
        double[] Column(int j) => Richardson.Extrapolate(1, step =>
        {
            Quotients column = Central(function, rows, point, j, step * units[j]);
            return column with { Sizes = [.. column.Sizes.Select(size => size / units[j])] };
        });

        return Matrix.Build.DenseOfColumnArrays(Enumerable.Range(0, point.Length).Select(Column)).ToRowMajorArray();
    }

    /// <summary>
    /// Central differences with the smallest step at which rounding does not spoil them. A fixed share of each
    /// argument's range would step over whatever happens close to the point.
    /// </summary>
    public static Matrix Finest(VectorFunction function, int rows, double[] point, double[] ranges) =>
        Matrix.Build.DenseOfColumnArrays(ranges.Select((range, j) => FinestColumn(function, rows, point, j, range)));

    private static double[] FinestColumn(VectorFunction function, int rows, double[] point, int j, double range)
    {
        const double FirstStep = 1e-9;
        const double LastStep = 1e-3;

        // Two steps that agree this well leave nothing to gain.
        const double CloseAgreement = 1e-9;

        // Rounding error falls tenfold from one step to the next, and truncation error grows a hundredfold.
        const double TruncationGrowth = 30;
        double step = FirstStep * Math.Min(range, 1) + 1e-11 * Math.Abs(point[j]);
        double[] finer = Central(function, rows, point, j, step).Values;
        double[] best = [.. finer];
        double[] leastGap = [.. Enumerable.Repeat(double.PositiveInfinity, rows)];
        bool[] settled = new bool[rows];
        for (step *= 10; step <= LastStep * range && settled.Contains(false); step *= 10)
        {
            double[] coarser = Central(function, rows, point, j, step).Values;
            for (int i = 0; i < rows; i++)
            {
                double gap = Math.Abs(coarser[i] - finer[i]);
                if (!settled[i] && gap < leastGap[i])
                {
                    leastGap[i] = gap;
                    best[i] = finer[i];
                }

                settled[i] |= gap <= CloseAgreement * Math.Abs(finer[i]) || gap > TruncationGrowth * leastGap[i];
            }

            finer = coarser;
        }

        return best;
    }
}
