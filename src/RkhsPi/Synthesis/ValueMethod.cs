using RkhsPi.ValueFit;

namespace RkhsPi.Synthesis;

/// <summary>Takes a value fit to its end, verifies it, and words the outcome.</summary>
internal sealed class ValueMethod(Deadline deadline)
{
    private readonly SolverOptions options = deadline.Fitting.Options;

    // Why the fitting last ended. It is null if the time limit ended it.
    private StopReason? reason;

    public ValueFitter Fitter { get; } = new(deadline.Fitting);

    public Solution Solve()
    {
        Solution first = FinishWith(Fitter.Finish);

        // The fit's own check states may have missed something, and the stop's reason must be the true one.
        if (reason != StopReason.ToleranceReached || first.HjbResidual <= options.Tolerance)
        {
            return first;
        }

        Solution second = FinishWith(Fitter.FinishBeyondTolerance);
        if (second.Succeeded || !first.Succeeded)
        {
            return second;
        }

        // The first controller is the best that is verified.
        SolveStatus status = deadline.HasEndedFitting ? SolveStatus.TimeLimitReached : SolveStatus.AccuracyLimit;
        return new Solution(status, Success(status, first.Verification), first.Controller, first.Verification)
        {
            Rounds = first.Rounds,
            Notes = first.Notes,
        };
    }

    private Solution FinishWith(Func<StopReason> finish)
    {
        reason = null;
        deadline.Try(() => reason = finish());

        // The fit's runs start elsewhere than the verification's, so those that it lost are tried too.
        (Controller controller, VerificationReport report) =
            FinalCheck.Run(Fitter.Best.Controller, deadline.Verifying, Fitter.Best.LostStarts, deadline);
        SolveStatus status = report.Verified ? StatusOf(reason) : SolveStatus.Failed;
        string failures = string.Join(" ", report.Failures);
        string message = report.Verified ? Success(status, report) : $"{failures} {Advice(report)}";
        return new Solution(status, message, controller, report)
        {
            Rounds = Fitter.Best.Rounds.AsReadOnly(),
            Notes = [.. Fitter.Notes, .. report.Notes],
        };
    }

    private static SolveStatus StatusOf(StopReason? reason) => reason switch
    {
        null => SolveStatus.TimeLimitReached,
        StopReason.ToleranceReached => SolveStatus.Converged,
        StopReason.BudgetSpent => SolveStatus.BudgetReached,
        _ => SolveStatus.AccuracyLimit,
    };

    private string Success(SolveStatus status, VerificationReport report)
    {
        string stop = status switch
        {
            SolveStatus.Converged => "at its tolerance",
            SolveStatus.BudgetReached => Invariant($"at its budget of {Fitter.Budget} centers"),
            SolveStatus.TimeLimitReached => "at its time limit",
            _ => "because more centers gained nothing",
        };
        string residual = Invariant($"{report.HjbResidual:0.0e0}");
        return $"{report.Summary} The relative HJB residual is {residual}. The solve stopped {stop}.";
    }

    private string Advice(VerificationReport report)
    {
        if (deadline.HasEndedFitting)
        {
            return "Allow more time.";
        }

        string shrink = "shrink the domain toward the set-point";
        if (Fitter.SolvedExtent is double extent and > 0)
        {
            shrink += Invariant($" (a controller was found for {100 * extent:G2}% of its size)");
        }

        if (report.StableFraction == 1 && report.LostRuns == 0)
        {
            string budget = Invariant($"a budget of {Fitter.Budget} centers");
            return Fitter.Best.CenterCount >= Fitter.Budget
                ? $"The value function may be too rough for {budget}: raise max_centers, raise R, or {shrink}."
                : $"The value function may be too rough for a smooth fit: raise R, or {shrink}.";
        }

        return deadline.Fitting.Plant.Law.HasLimits
            ? $"The limited input may be too weak to bring those states back: widen the limits, or {shrink}."
            : $"Give an initial_policy that stabilizes the whole domain, or {shrink}.";
    }
}
