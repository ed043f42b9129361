using RkhsPi.PolicyFit;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Trajectories;
using RkhsPi.Verification;

namespace RkhsPi.Synthesis;

/// <summary>Fits a policy law, has it verified, and words the outcome.</summary>
internal sealed class PolicyMethod(Deadline deadline, TrajectorySearch search, Start[] failedBefore)
{
    private readonly SolverOptions options = deadline.Fitting.Options;
    private readonly Plant plant = deadline.Fitting.Plant;
    private readonly PolicyFitter fitter = new(deadline.Fitting, search);

    public Solution Solve()
    {
        if (!search.Scales.AreWorkable)
        {
            return TooStiff();
        }

        PolicyStop? stop = null;
        deadline.Try(() => stop = fitter.Run());
        (Controller controller, VerificationReport report) = Verify(stop);

        SolveStatus status = report.Verified ? StatusOf(stop) : SolveStatus.Failed;
        string message = report.Verified
            ? $"{report.Summary} The solve stopped {Reason(status)}."
            : $"{string.Join(" ", report.Failures)} {Advice(controller, report)}";
        bool lacksEvidence = report.CostRatioToOptimal is null && fitter.Standing is not null;
        string[] standing = lacksEvidence ? [$"The fit's own runs, which verify nothing, stood at {fitter.Standing}."] : [];
        return new Solution(status, message, controller, report) { Notes = [.. report.Notes, .. standing] };
    }

    private static SolveStatus StatusOf(PolicyStop? stop) => stop switch
    {
        null => SolveStatus.TimeLimitReached,
        PolicyStop.CostReached => SolveStatus.Converged,
        _ => SolveStatus.BudgetReached,
    };

    private static string Reason(SolveStatus status) => status switch
    {
        SolveStatus.Converged => "because little was left to gain",
        SolveStatus.TimeLimitReached => "at its time limit",
        _ => "after its last round",
    };

    private Judged Verify(PolicyStop? stop)
    {
        if (fitter.Trainer is { } trainer && stop != PolicyStop.Infeasible)
        {
            return Retraining.UntilVerified(trainer, deadline, failedBefore);
        }

        Controller best = fitter.Trainer?.Finish() ?? LawBuilder.Lqr(search.Batched);
        return FinalCheck.Run(best, deadline.Verifying, failedBefore, deadline);
    }

    private Solution TooStiff()
    {
        const string Cause = "The plant's fastest motion is thousands of times as fast as its loop settles, "
            + "which is beyond the policy method.";
        const string Remedy = "Damp the fastest swing, or leave it out of the model.";
        return FinalCheck.NotRun(LawBuilder.Lqr(search.Batched), options, Cause, Remedy);
    }

    private string Advice(Controller controller, VerificationReport report)
    {
        const string Shrink = "shrink the domain toward the set-point.";
        if (deadline.HasEndedFitting)
        {
            return "Allow more time.";
        }

        if (!report.LocallyStable && plant.Parameters.Length > 0)
        {
            return "The gain cannot follow so sharp a change of the plant. Narrow the run-time range, or smooth the model.";
        }

        if (report.Trials.Any(trial => trial.Feasibility == Feasibility.Unreachable) || report.FeasibleFraction == 0)
        {
            string widen = plant.Law.HasLimits || report.FeasibleFraction == 0 ? "Widen the limits" : "Check the model";
            return plant.SampleTime is null ? $"{widen}, or {Shrink}" : $"{widen}, sample more often, or {Shrink}";
        }

        string more = controller.CenterCount >= fitter.MostCenters
            ? Invariant($"Raise max_centers above {fitter.MostCenters}, try another seed")
            : "Try another seed";
        bool costsTooMuch = report.CostRatioToOptimal > 1 + options.AcceptableLoss;
        return costsTooMuch ? $"{more}, raise acceptable_loss, or {Shrink}" : $"{more}, or {Shrink}";
    }
}
