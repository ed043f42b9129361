using RkhsPi.Feedback;
using RkhsPi.Margins;
using RkhsPi.Simulations;

namespace RkhsPi.Verification;

/// <summary>
/// Finds about how long the inputs of a continuous controller may be held, by trying it from a few starts.
/// </summary>
internal static class SampleTimeTolerance
{
    // A sample time is tolerated if the runs still arrive, at no more than this share of extra cost.
    private const double ExtraCost = 0.1;

    private const double RunTolerance = 1e-4;
    private const int MaxHalvings = 8;

    // No sample time longer than this many time constants is tried, since the plant then does the work by itself.
    private const double LongestConstants = 2;

    /// <param name="linear">The linearised continuous loop, which is stable.</param>
    /// <param name="margins">Its margins.</param>
    /// <param name="trials">Runs that succeeded, with their loops.</param>
    /// <param name="cancellation">Cancels the search.</param>
    /// <returns>The sample time to within a factor of √2, or null if none of those tried is tolerated.</returns>
    public static double? Find(
        LinearLoop linear, StabilityMargins margins, Trial[] trials, CancellationToken cancellation)
    {
        double limit = Math.Min(margins.SampleTime!.Value, LongestConstants / linear.DecayRate);
        if (linear.Damping < LinearLoop.LightDamping)
        {
            // Such runs take very many samples. Their cost goes with their time constant, which the poles give.
            double byPoles = linear.Margins(cancellation).LongestHold(limit, limit, linear.DecayRate / (1 + ExtraCost));
            return Math.Min(limit, byPoles);
        }

        double period = limit;
        for (int halvings = 0; halvings < MaxHalvings; halvings++)
        {
            period /= 2;
            if (Tolerates(period, trials, cancellation))
            {
                double longer = Math.Sqrt(2) * period;
                return Tolerates(longer, trials, cancellation) ? longer : period;
            }
        }

        return null;
    }

    private static bool Tolerates(double period, Trial[] trials, CancellationToken cancellation)
    {
        double allowedCost = (1 + ExtraCost) * trials.Sum(trial => trial.Run.Cost);
        double cost = 0;
        foreach (IGrouping<Loop, Trial> group in trials.GroupBy(trial => trial.Loop))
        {
            Loop sampled = group.Key with { Period = period };
            LoopRunner runner = new(sampled, RunTolerance, group.Count(), LoopRunner.LargeBatch);
            if (!runner.Linear.IsStable)
            {
                return false;
            }

            foreach (Trial trial in group)
            {
                LoopRun run = runner.Run(trial.Start.State, allowedCost - cost, cancellation);
                cost += run.Cost;
                if (!run.Succeeded || cost > allowedCost)
                {
                    return false;
                }
            }
        }

        return true;
    }
}
