using System.Diagnostics;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Support;
using RkhsPi.ValueFit;

namespace RkhsPi;

/// <summary>Turns a control problem into a verified optimal feedback controller, with no tuning.</summary>
public static class HjbSolver
{
    /// <summary>Solves a problem. Check <see cref="Solution.Succeeded"/> before using the controller.</summary>
    /// <exception cref="ArgumentException">The problem is malformed (a <see cref="ProblemException"/>), or a setting is out of range.</exception>
    /// <exception cref="OperationCanceledException">The token was cancelled.</exception>
    public static Solution Solve(ControlProblem problem, SolverOptions? options = null, IProgress<SolveProgress>? progress = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(problem);
        using Activity? activity = PhaseClock.StartCall("solve");
        using Burst burst = Burst.Begin();
        PhaseClock clock = new();
        return Synthesize(new(clock.Time("model", () => problem.Plant), options ?? new(), clock, progress, cancellation));
    }

    /// <summary>The cheap verification that decides a solve's status.</summary>
    internal static VerificationReport Verify(Controller controller, SolverOptions options, CancellationToken cancellation) => Verifier.Verify(
        controller, new() { States = 2000, Runs = controller.StateCount > 12 ? 16 : 128, Tolerance = options.AcceptableResidual, AcceptableLoss = options.AcceptableLoss, ConfirmingSeconds = 0.3, Seed = options.Seed + 1 }, null, cancellation);

    internal static Solution Synthesize(SynthesisContext context)
    {
        (Plant plant, SolverOptions options) = (context.Plant, context.Options);
        options.Check(plant);
        context.Clock.Time("riccati", () => plant.Linear);
        ValueFitter fitter = new(context);
        StopReason reason = fitter.Finish();
        VerificationReport report = VerifyBest(fitter, context);
        if (reason == StopReason.ToleranceReached && report.HjbResidual > options.Tolerance)
        {
            reason = fitter.FinishBeyondTolerance();
            report = VerifyBest(fitter, context);
        }

        SolveStatus status = reason switch
        {
            StopReason.ToleranceReached => SolveStatus.Converged,
            StopReason.BudgetSpent => SolveStatus.BudgetReached,
            _ => SolveStatus.AccuracyLimit,
        };
        Controller controller = fitter.Best.Controller.WithSettings(options);
        if (fitter.Best.LostShare > 0 && report.StableFraction == 1)
        {
            report = report with { Failures = [.. report.Failures, "Some closed-loop runs during the solve did not reach the set-point."] };
        }

        string message = report.Verified ? Success(status, report, fitter.Budget) : $"{string.Join(" ", report.Failures)} {Advice(report, fitter, context)}";
        return new(report.Verified ? status : SolveStatus.Failed, message, controller, report)
        {
            Rounds = fitter.Best.Rounds.AsReadOnly(),
            Notes = [.. fitter.Notes, .. report.Notes],
            PhaseTimes = context.Clock.Times,
        };
    }

    private static VerificationReport VerifyBest(ValueFitter fitter, SynthesisContext context)
    {
        context.Report("verification", 1, 1, fitter.Best.LastResidual);
        return context.Clock.Time("verification", () => Verify(fitter.Best.Controller, context.Options, context.Cancellation));
    }

    private static string Success(SolveStatus status, VerificationReport report, int budget) => Invariant($"Verified on sampled states, with a relative HJB residual of {report.HjbResidual:0.0e0}. ") + status switch
    {
        SolveStatus.Converged => "The solve stopped at its tolerance.",
        SolveStatus.BudgetReached => Invariant($"The solve stopped at its budget of {budget} centers."),
        _ => "The solve stopped because more centers gained nothing.",
    };

    private static string Advice(VerificationReport report, ValueFitter fitter, SynthesisContext context)
    {
        string shrink = fitter.SolvedExtent is double extent and > 0
            ? Invariant($"shrink the domain toward the set-point (a controller was found for {100 * extent:G2}% of its size)")
            : "shrink the domain toward the set-point";
        return report.StableFraction == 1 && fitter.Best.LostShare == 0
            ? Invariant($"The value function may be too rough for a budget of {fitter.Budget} centers: raise max_centers, raise R, or {shrink}.")
            : context.Plant.Law.HasLimits
            ? $"The limited input may be too weak to bring those states back: widen the limits, or {shrink}."
            : $"Give an initial_policy that stabilizes the whole domain, or {shrink}.";
    }
}
