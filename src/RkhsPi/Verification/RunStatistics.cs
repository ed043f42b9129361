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
        // Starts that cannot keep the state limits are not asked of a controller.
        bool hasStateLimits = controller.Plant.Limits.Any;
        Trial[] asked = [.. trials.Where(trial => !(hasStateLimits && trial.IsInfeasible))];
        Trial[] uniform = [.. trials.Where(trial => trial.IsUniform)];
        double feasible = Share(uniform, trial => !trial.IsInfeasible);
        Trial[] bothSucceed = [.. trials.Where(trial => trial.Run.Succeeded && trial.LqrRun.Succeeded)];
        return report with
        {
            Runs = trials.Length,
            StableFraction = Share(asked, trial => trial.Run.Arrived),
            StableFractionBound =
                Math.Min(ArrivalBound(asked), ArrivalBound([.. asked.Where(trial => trial.IsUniform)])),
            LqrStableFraction = Share(asked, trial => trial.LqrRun.Succeeded),
            LostRuns = trials.Count(trial => trial.IsLost),
            UnsavableStarts = trials.Count(trial => trial.IsInfeasible),
            SavableFraction = feasible,
            FeasibleFraction = hasStateLimits ? feasible : null,
            StateLimitExcess = hasStateLimits ? LargestExcess(asked) : null,
            CostRatioToLqr = CostRatio(bothSucceed, trial => trial.LqrRun.Cost),
            ValueError = ValueChecks.Error(controller, trials.Select(trial => (trial.Start, trial.Run))),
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
    public static double LowerBound(int successes, int tries) =>
        successes == 0 ? 0 : Beta.InvCDF(successes, tries - successes + 1, 1 - Confidence);

    private static double Share(Trial[] trials, Func<Trial, bool> holds) =>
        trials.Length == 0 ? 0 : trials.Count(holds) / (double)trials.Length;

    private static double ArrivalBound(Trial[] trials) =>
        LowerBound(trials.Count(trial => trial.Run.Arrived), trials.Length);

    private static double? LargestExcess(Trial[] trials) =>
        trials.Where(trial => trial.Run.Arrived).Max(trial => (double?)trial.Run.LimitExcess);
}
