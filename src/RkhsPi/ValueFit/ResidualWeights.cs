using System.Runtime.CompilerServices;
using RkhsPi.Analysis;
using RkhsPi.Numerics;

namespace RkhsPi.ValueFit;

/// <summary>
/// How much each state's residual counts. The true value function often has a kink or a fold near a corner or beyond
/// the domain, which no smooth function fits. Plain least squares would spread that error over the whole domain.
/// </summary>
internal static class ResidualWeights
{
    /// <summary>The sample's units, enlarged far outside the domain, since few of the domain's trajectories pass there.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double[] Units(HjbSample sample)
    {
        double[] units = new double[sample.Count];
        for (int k = 0, n = sample.Plant.N; k < units.Length; k++)
        {
            double distance = 5 * sample.Plant.DistanceOutside(sample.Offsets.AsSpan(k * n, n));
            units[k] = sample.Units[k] * (1 + Math.Min(5, distance * distance));
        }

        return units;
    }

    /// <summary>
    /// Those units, enlarged further where a negative residual stands out. A negative residual is the safe kind: there
    /// v falls faster than the cost accrues, so the closed loop still arrives, and for less than v.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double[] RobustUnits(HjbSample sample)
    {
        double[] units = Units(sample);
        double threshold = sample.Residuals.Length == 0 ? 0 : MeanResidual(sample, units);
        for (int k = 0; k < units.Length && threshold > 0; k++)
        {
            units[k] = Math.Max(units[k], -sample.Residuals[k] * sample.Units[k] / threshold);
        }

        return units;
    }

    /// <summary>The mean size of the residual in the given units. The error of the value is a mean of it along a trajectory.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double MeanResidual(HjbSample sample, double[] units)
    {
        double sum = 0;
        for (int k = 0; k < units.Length; k++)
        {
            sum += Math.Abs(sample.Residuals[k]) * sample.Units[k] / units[k];
        }

        return (sum / units.Length).OrInfinity();
    }
}
