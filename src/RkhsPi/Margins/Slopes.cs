using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Margins;

/// <summary>
/// Derivatives by central differences, with the smallest step at which rounding does not spoil them. A fixed share of
/// the domain would step over whatever happens close to the set-point of a wide one.
/// </summary>
internal static class Slopes
{
    private const double FirstStep = 1e-9;
    private const double LastStep = 1e-3;

    // Two steps that agree this well leave nothing to gain.
    private const double CloseAgreement = 1e-9;

    // Rounding error falls tenfold from one step to the next, and truncation error grows a hundredfold.
    private const double TruncationGrowth = 30;

    /// <summary>The Jacobian of a function at a point.</summary>
    /// <param name="function">The function.</param>
    /// <param name="rows">The number of its results.</param>
    /// <param name="point">The point.</param>
    /// <param name="ranges">The range over which each argument varies.</param>
    public static Matrix At(StateFunction function, int rows, double[] point, double[] ranges)
    {
        Matrix jacobian = Matrix.Build.Dense(rows, point.Length);
        for (int j = 0; j < point.Length; j++)
        {
            jacobian.SetColumn(j, Column(function, rows, point, j, ranges[j]));
        }

        return jacobian;
    }

    private static double[] Column(StateFunction function, int rows, double[] point, int j, double range)
    {
        double step = FirstStep * Math.Min(range, 1) + 1e-11 * Math.Abs(point[j]);
        double[] finer = Difference(function, rows, point, j, step);
        double[] best = [.. finer];
        double[] leastGap = [.. Enumerable.Repeat(double.PositiveInfinity, rows)];
        bool[] settled = new bool[rows];
        for (step *= 10; step <= LastStep * range && settled.Contains(false); step *= 10)
        {
            double[] coarser = Difference(function, rows, point, j, step);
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

    private static double[] Difference(StateFunction function, int rows, double[] point, int j, double step)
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
        for (int i = 0; i < rows; i++)
        {
            above[i] = (above[i] - below[i]) / (high - low);
        }

        return above;
    }
}
