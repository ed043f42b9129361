using RkhsPi.Fitting;
using RkhsPi.PolicyFit;
using RkhsPi.Simulations;
using RkhsPi.Verification;

namespace RkhsPi.Synthesis;

/// <summary>Verifies a policy law, and trains it on the failures that are found, until it passes.</summary>
internal static class Retraining
{
    // Each attempt is one more chance for a law that fails rarely to pass by luck. That is offset by fresh starts for
    // each, besides all that failed before.
    private const int MostAttempts = 4;

    /// <param name="trainer">The trainer of the law.</param>
    /// <param name="deadline">The settings and the time.</param>
    /// <param name="failedBefore">Starts from which another law for this problem has failed.</param>
    /// <param name="attempts">How often to retrain at most.</param>
    public static Judged UntilVerified(Trainer trainer, Deadline deadline, Start[] failedBefore, int attempts = MostAttempts)
    {
        SynthesisContext context = deadline.Verifying;
        List<Start> failed = [.. failedBefore];
        deadline.Try(trainer.Harden);
        for (int attempt = 0; ; attempt++)
        {
            // The law has been trained on the last verification's failures, so it needs other starts.
            SolverOptions settings = context.Options with { Seed = context.Options.Seed + attempt };
            Start[] known = [.. trainer.FailedStarts.Union(failed)];
            Judged judged = FinalCheck.Run(trainer.Finish(), context with { Options = settings }, known, deadline);
            Trial[] lost = [.. judged.Report.Trials.Where(trial => trial.IsLost)];
            if (judged.Report.Verified || attempt == attempts || !TrainingMayHelp(judged.Report, lost))
            {
                return judged;
            }

            IEnumerable<Trial> fresh = lost.Where(trial => trial is { IsRecorded: true, Origin: not Origin.FailedBefore });
            failed.AddRange(fresh.Select(trial => trial.Start));
            if (!deadline.Try(() => trainer.Retrain([.. lost.Select(trial => trial.Start)])))
            {
                return judged;
            }
        }
    }

    // No training brings back an infeasible start, or changes the law at the set-point.
    private static bool TrainingMayHelp(VerificationReport report, Trial[] lost)
    {
        bool Fails(string name) => report.Checks.Any(check => check.Name == name && check.Outcome == CheckOutcome.Failed);
        bool isInfeasible = report.Trials.Any(trial => trial.Feasibility == Feasibility.Unreachable);
        return !isInfeasible && !Fails("stability") && !Fails("rounding") && (lost.Length > 0 || Fails("cost"));
    }
}
