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
        if (second.Verification.Runs > 0 || !first.Succeeded)
        {
            return second;
        }

        // The time limit ended the second verification, so the first controller is the best that is verified.
        string message = Success(SolveStatus.TimeLimitReached, first.Verification);
        return new Solution(SolveStatus.TimeLimitReached, message, first.Controller, first.Verification)
        {
            Rounds = first.Rounds,
            Notes = first.Notes,
        };
    }

    private Solution FinishWith(Func<StopReason> finish)
    {
        reason = null;
        deadline.Try(() => reason = finish());
        VerificationReport report = Verify();
        SolveStatus status = report.Verified ? StatusOf(reason) : SolveStatus.Failed;
        string failures = string.Join(" ", report.Failures);
        string message = report.Verified ? Success(status, report) : $"{failures} {Advice(report)}";
        return new Solution(status, message, Fitter.Best.Controller.WithSettings(options), report)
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

    // The fit's runs start elsewhere than the verification's, so one that it lost counts too.
    private VerificationReport Verify()
    {
        VerificationReport report = FinalCheck.Run(Fitter.Best.Controller, options, deadline);
        if (Fitter.Best.LostShare > 0 && report.StableFraction == 1)
        {
            const string Lost = "Some closed-loop runs during the solve did not reach the set-point.";
            return report with { Failures = [.. report.Failures, Lost] };
        }

        return report;
    }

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
        return $"Verified on sampled states, with a relative HJB residual of {residual}. The solve stopped {stop}.";
    }

    private string Advice(VerificationReport report)
    {
        if (reason is null || report.Runs == 0)
        {
            return "Allow more time.";
        }

        string shrink = "shrink the domain toward the set-point";
        if (Fitter.SolvedExtent is double extent and > 0)
        {
            shrink += Invariant($" (a controller was found for {100 * extent:G2}% of its size)");
        }

        if (report.StableFraction == 1 && Fitter.Best.LostShare == 0)
        {
            string budget = Invariant($"a budget of {Fitter.Budget} centers");
            return $"The value function may be too rough for {budget}: raise max_centers, raise R, or {shrink}.";
        }

        return deadline.Fitting.Plant.Law.HasLimits
            ? $"The limited input may be too weak to bring those states back: widen the limits, or {shrink}."
            : $"Give an initial_policy that stabilizes the whole domain, or {shrink}.";
    }
}
