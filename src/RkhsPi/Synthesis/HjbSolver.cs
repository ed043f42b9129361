using System.Diagnostics;
using RkhsPi.Fitting;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Support;
using RkhsPi.Synthesis;

namespace RkhsPi;

/// <summary>Turns a control problem into a verified optimal feedback controller, with no tuning.</summary>
public static class HjbSolver
{
    /// <summary>Solves a problem. Check <see cref="Solution.Succeeded"/> before using the controller.</summary>
    /// <exception cref="ArgumentException">
    /// The problem is malformed (a <see cref="ProblemException"/>), or a setting is out of range.
    /// </exception>
    /// <exception cref="OperationCanceledException">The token was cancelled.</exception>
    public static Solution Solve(
        ControlProblem problem,
        SolverOptions? options = null,
        IProgress<SolveProgress>? progress = null,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(problem);
        using Activity? activity = PhaseClock.StartCall("solve");
        using Burst burst = Burst.Begin();
        InliningScheduler.Install();
        PhaseClock clock = new();
        Plant plant = clock.Time("model", () => problem.Plant);
        string[] notes = clock.Time("model", () => CheckModel(plant, cancellation));
        Solution solution = Synthesize(new SynthesisContext(plant, options ?? new(), clock, progress, cancellation));
        string? cause = solution.Succeeded ? null : FiniteModel.FaultNearby(plant, cancellation);

        // Once the cause is known, advice on the fit would mislead.
        string message = cause is null ? solution.Message : $"{cause} {string.Join(" ", solution.Verification.Failures)}";
        return solution with { Message = message, Notes = [.. notes, .. solution.Notes] };
    }

    internal static Solution Synthesize(SynthesisContext context)
    {
        context.Options.Check(context.Plant);
        context.Clock.Time("riccati", () => context.Plant.Linear);
        using Deadline deadline = new(context);
        if (context.Plant.Problem.NeedsChain)
        {
            return new ChainMethod(deadline).Solve() with { PhaseTimes = context.Clock.Times };
        }

        using RangeSetUp setUp = new(deadline.Fitting);
        Solution solution = deadline.Try(setUp.Run) ? new MethodChoice(deadline).Solve() : setUp.OutOfTime();
        return solution with { PhaseTimes = context.Clock.Times };
    }

    // Loading a problem does not check these, so that a controller file that was saved without them still opens.
    private static string[] CheckModel(Plant plant, CancellationToken cancellation)
    {
        FiniteModel.Check(plant, cancellation);
        Periodicity.Check(plant);
        return RangeChecks.Check(plant, cancellation);
    }
}
