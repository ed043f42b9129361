using MathNet.Numerics.Distributions;

namespace RkhsPi.Verification;

/// <summary>The figures that a report draws from its trials.</summary>
internal static class RunStatistics
{
    private const double Confidence = 0.95;

    // Keeps a ratio of two costs at one where both are zero.
    private const double Tiny = 1e-300;

    public static VerificationReport Add(VerificationReport report, Controller controller, Trial[] trials)
    {
        Trial[] sampled = [.. trials.Where(trial => trial.IsSampled)];
        Trial[] covered = [.. sampled.Where(trial => !trial.IsLeftOut)];
        Trial[] withLqr = [.. covered.Where(trial => trial.HasLqrRun)];
        double feasible = Share([.. sampled.Where(trial => trial.IsUniform)], trial => !trial.IsInfeasible);
        bool hasLimits = controller.Plant.Limits.Any;
        Trial[] bothSucceed = [.. withLqr.Where(trial => trial.Run.Succeeded && trial.LqrRun.Succeeded)];
        return report with
        {
            Runs = sampled.Length,
            StableFraction = Share(covered, trial => trial.Run.Arrived),
            StableFractionBound =
                Math.Min(ArrivalBound(covered), ArrivalBound([.. covered.Where(trial => trial.IsUniform)])),
            LqrStableFraction = Share(withLqr, trial => trial.LqrRun.Succeeded),
            LostRuns = trials.Count(trial => trial.IsLost),
            UnsavableStarts = sampled.Count(trial => trial.IsInfeasible),
            SavableFraction = feasible,
            FeasibleFraction = hasLimits ? feasible : null,
            StateLimitExcess = hasLimits ? LargestExcess([.. trials.Where(trial => !trial.IsLeftOut)]) : null,
            CostRatioToLqr = CostRatio(bothSucceed, trial => trial.LqrRun.Cost),
            ValueError = ValueChecks.Error(controller, withLqr.Select(trial => (trial.Start, trial.Run))),
        };
    }

    /// <summary>
    /// The total cost of the trials' runs over the total of another cost, or null if there is no trial.
    /// </summary>
    public static double? CostRatio(Trial[] trials, Func<Trial, double> otherCost) =>
        trials.Length == 0 ? null : (trials.Sum(trial => trial.Run.Cost) + Tiny) / (trials.Sum(otherCost) + Tiny);

    /// <summary>
    /// Clopper and Pearson's one-sided lower bound on a probability, from so many successes in so many tries.
    /// </summary>
    public static double LowerBound(int successes, int tries) => successes switch
    {
        0 => 0,
        _ when successes == tries => Math.Pow(1 - Confidence, 1.0 / tries),
        _ => Beta.InvCDF(successes, tries - successes + 1, 1 - Confidence),
    };

    private static double Share(Trial[] trials, Func<Trial, bool> holds) =>
        trials.Length == 0 ? 0 : trials.Count(holds) / (double)trials.Length;

    // Starts that share their run-time parameters are not independent, so each set of those counts as one try.
    private static double ArrivalBound(Trial[] trials)
    {
        bool[] arrivals =
            [.. trials.GroupBy(trial => trial.Start.Plant).Select(same => same.All(trial => trial.Run.Arrived))];
        return arrivals.Length > 1
            ? LowerBound(arrivals.Count(arrives => arrives), arrivals.Length)
            : LowerBound(trials.Count(trial => trial.Run.Arrived), trials.Length);
    }

    private static double? LargestExcess(Trial[] trials) =>
        trials.Where(trial => trial.Run.Arrived).Max(trial => (double?)trial.Run.LimitExcess);
}
