using System.Runtime.CompilerServices;
using RkhsPi.Numerics;
using RkhsPi.Verification;

namespace RkhsPi.ValueFit;

/// <summary>
/// How much each state's residual counts: the larger its unit, the less. The true value function often has a kink or a
/// fold near a corner or beyond the domain, which no smooth function fits. Plain least squares would spread that error
/// over the whole domain.
/// </summary>
internal static class ResidualWeights
{
    // This many half-widths outside the domain, a residual counts half.
    private const double HalvingDistance = 0.2;

    // Far-out states must keep some weight, or the policy there would be free to stray.
    private const double MostEnlargement = 6;

    /// <summary>The sample's units, enlarged outside the domain, where few of the domain's trajectories pass.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double[] Units(HjbSample sample)
    {
        int n = sample.Plant.N;
        double[] units = new double[sample.Count];
        for (int k = 0; k < units.Length; k++)
        {
            double distance = sample.Plant.DistanceOutside(sample.Offsets.AsSpan(k * n, n)) * (1 / HalvingDistance);
            units[k] = sample.Units[k] * Math.Min(MostEnlargement, 1 + distance * distance);
        }

        return units;
    }

    /// <summary>Those units, enlarged further so that no negative residual counts more than the mean residual.</summary>
    /// <remarks>A negative one is safe: v falls faster than the cost accrues, so runs arrive for less than v.</remarks>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double[] RobustUnits(HjbSample sample)
    {
        double[] units = Units(sample);
        bool hasResiduals = sample.Residuals.Length > 0;
        double mean = hasResiduals ? MeanResidual(sample, units) : 0;
        if (mean == 0)
        {
            return units;
        }

        for (int k = 0; k < units.Length; k++)
        {
            // A trade-off: this cuts pendulum's error 2.6-fold, and raises van-der-pol-limited's 3-fold.
            units[k] = Math.Max(units[k], -sample.Residuals[k] * sample.Units[k] / mean);
        }

        return units;
    }

    /// <summary>The mean of |residual| in the given units. The error of v is such a mean along a trajectory.</summary>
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
