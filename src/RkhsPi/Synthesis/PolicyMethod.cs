using RkhsPi.PolicyFit;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Trajectories;

namespace RkhsPi.Synthesis;

/// <summary>
/// Fits a policy law, verifies it, retrains it where the verification finds it failing, and words the outcome.
/// </summary>
internal sealed class PolicyMethod(Deadline deadline, TrajectorySearch search)
{
    // Each retraining is one more chance for a law that fails rarely to pass by luck, so there are few.
    private const int MostRetrainings = 2;

    private readonly SolverOptions options = deadline.Fitting.Options;
    private readonly Plant plant = deadline.Fitting.Plant;
    private readonly PolicyFitter fitter = new(deadline.Fitting, search);

    // The starts that earlier verifications saw lost. A retrained law must succeed from them too.
    private readonly List<Start> lostEarlier = [];

    public Solution Solve()
    {
        if (!search.Scales.AreWorkable)
        {
            return TooStiff();
        }

        PolicyStop? stop = null;
        deadline.Try(() => stop = fitter.Run());
        Controller controller = fitter.Best() ?? Lqr();
        SolverOptions verifiedWith = options;
        VerificationReport report = Verify(controller, verifiedWith);
        bool mayRetrain = stop is PolicyStop.CostReached or PolicyStop.EffortSpent;
        for (int attempt = 1; attempt <= MostRetrainings && mayRetrain && !report.Verified; attempt++)
        {
            if (Retrain(report))
            {
                // The law has now been trained on the last verification's starts, so it needs others.
                controller = fitter.Best()!;
                verifiedWith = options with { Seed = options.Seed + attempt };
                report = Verify(controller, verifiedWith);
            }
        }

        SolveStatus status = report.Verified ? StatusOf(stop) : SolveStatus.Failed;
        string message = report.Verified
            ? Success(status, report)
            : $"{string.Join(" ", report.Failures)} {Advice(stop, report)}";
        return new Solution(status, message, controller.WithSettings(verifiedWith), report) { Notes = report.Notes };
    }

    private static SolveStatus StatusOf(PolicyStop? stop) => stop switch
    {
        null => SolveStatus.TimeLimitReached,
        PolicyStop.CostReached => SolveStatus.Converged,
        _ => SolveStatus.BudgetReached,
    };

    private static string Success(SolveStatus status, VerificationReport report)
    {
        string stop = status switch
        {
            SolveStatus.Converged => "because little was left to gain",
            SolveStatus.TimeLimitReached => "at its time limit",
            _ => "after its last round",
        };
        return Invariant($"Verified in {report.Runs} closed-loop runs, at {report.CostRatioToOptimal:F3} times ")
            + $"the cost of optimal trajectories. The solve stopped {stop}.";
    }

    // Returns whether there is a better law now. More rounds do not help an infeasible start.
    private bool Retrain(VerificationReport report)
    {
        Start[] lost = [.. report.Trials.Where(trial => trial.IsLost).Select(trial => trial.Start)];
        lostEarlier.AddRange(lost);
        bool isInfeasible = report.UnsavableStarts > 0 && !plant.Limits.Any && lost.Length == 0;
        bool improved = false;
        deadline.Try(() => improved = !isInfeasible && fitter.Retrain(lost));
        return improved;
    }

    private VerificationReport Verify(Controller controller, SolverOptions settings)
    {
        VerificationReport report = FinalCheck.Run(controller, settings, deadline);
        return report.Verified ? KnownFailures.AddTo(report, controller, fitter, lostEarlier) : report;
    }

    private Solution TooStiff()
    {
        const string Cause = "The plant's fastest motion is thousands of times as fast as its loop settles, "
            + "which is beyond the policy method.";
        const string Remedy = "Replace the fastest states by their steady values.";
        return new Solution(SolveStatus.Failed, $"{Cause} {Remedy}", Lqr(), FinalCheck.NotRun(Cause));
    }

    private Controller Lqr() => LawBuilder.Lqr(search.Batched);

    private string Advice(PolicyStop? stop, VerificationReport report)
    {
        const string Shrink = "shrink the domain toward the set-point.";
        if (stop is null || report.Runs == 0)
        {
            return "Allow more time.";
        }

        if (report.UnsavableStarts > 0 && (!plant.Limits.Any || report.FeasibleFraction == 0))
        {
            string widen = plant.Law.HasLimits || plant.Limits.Any ? "Widen the limits" : "Check the model";
            return plant.SampleTime is null ? $"{widen}, or {Shrink}" : $"{widen}, sample more often, or {Shrink}";
        }

        string more = Invariant($"Raise max_centers above {fitter.MostCenters}, try another seed");
        bool costsTooMuch = report.CostRatioToOptimal > 1 + options.AcceptableLoss;
        return costsTooMuch ? $"{more}, raise acceptable_loss, or {Shrink}" : $"{more}, or {Shrink}";
    }
}
