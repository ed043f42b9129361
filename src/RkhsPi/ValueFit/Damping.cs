using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Verification;

namespace RkhsPi.ValueFit;

/// <summary>
/// Chooses the damping of a policy iteration that went wrong without it. Damped steps need no stabilizing policy and
/// move away from false solutions. The damping falls as the residual does, so the last steps are plain ones.
/// </summary>
internal static class Damping
{
    // Below this residual, Newton's method needs no help.
    private const double SafeResidual = 1e-3;

    // Below this share of LQR's decay rate, damping no longer changes a step.
    private const double NegligibleDamping = 1e-2;

    // Each step multiplies the damping by a factor in this range: gradual, yet gone within the iterations allowed.
    private const double FastestFall = 0.5;
    private const double SlowestFall = 0.9;

    /// <summary>Twice the fastest growth of LQR's value under the first policy. Too little leaves no solution.</summary>
    public static double First(HjbSample centers)
    {
        Plant plant = centers.Plant;
        int n = plant.N;
        double fastest = plant.Linear.DecayRate;
        double[] halfGradient = new double[n];
        for (int k = 0; k < centers.Count; k++)
        {
            ReadOnlySpan<double> offset = centers.Offsets.AsSpan(k * n, n);
            Spans.Multiply(plant.Linear.Law.Riccati, offset, halfGradient);
            double growth = 2 * Spans.Dot(halfGradient, centers.Rates.AsSpan(k * n, n)) / Spans.Dot(halfGradient, offset);
            if (double.IsFinite(growth))
            {
                fastest = Math.Max(fastest, growth);
            }
        }

        return 2 * fastest;
    }

    /// <summary>The damping after a step.</summary>
    public static double Next(Plant plant, double damping, double residualBefore, double residualAfter)
    {
        if (residualAfter < SafeResidual || damping < NegligibleDamping * plant.Linear.DecayRate)
        {
            return 0;
        }

        return damping * Math.Clamp(residualAfter / residualBefore.OrInfinity(), FastestFall, SlowestFall);
    }
}
