namespace RkhsPi.Numerics;

/// <summary>Finds a local minimum in a box by steps along the axes, which halve when none helps.</summary>
internal static class CompassSearch
{
    // Steps as shares of the box's widths. The last is near the rounding of a coordinate.
    private const double FirstStep = 1.0 / 16;
    private const double LastStep = 1e-14;

    // The halvings take 43 sweeps. This only ends a crawl along a narrow valley.
    private const int MostSweeps = 200;

    /// <summary>The lowest point found. A coordinate with equal bounds stays as it is, and NaN is never lower.</summary>
    public static double[] Minimize(Func<double[], double> function, double[] start, double[] lower, double[] upper)
    {
        double[] point = [.. start];
        double least = function(point).OrInfinity();

        bool TryMove(int i, double share)
        {
            double from = point[i];
            point[i] = Math.Clamp(from + share * (upper[i] - lower[i]), lower[i], upper[i]);
            double value = point[i] == from ? least : function(point);
            if (value < least)
            {
                least = value;
                return true;
            }

            point[i] = from;
            return false;
        }

        double step = FirstStep;
        for (int sweep = 0; sweep < MostSweeps && step >= LastStep; sweep++)
        {
            bool hasMoved = false;
            for (int i = 0; i < point.Length; i++)
            {
                hasMoved |= TryMove(i, step) || TryMove(i, -step);
            }

            step = hasMoved ? step : step / 2;
        }

        return point;
    }
}
