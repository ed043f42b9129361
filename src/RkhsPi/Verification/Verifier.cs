using System.Diagnostics;
using RkhsPi.Simulations;
using RkhsPi.Support;
using RkhsPi.Verification;

namespace RkhsPi;

/// <summary>
/// Gathers the evidence that a user needs before closing a loop. It is sampled evidence on the model, not proof.
/// </summary>
public static class Verifier
{
    /// <summary>Checks a controller at fresh states, in closed-loop runs, and against optimal trajectories.</summary>
    /// <exception cref="ArgumentException">A setting is out of range, or names no parameter.</exception>
    /// <exception cref="OperationCanceledException">The token was cancelled.</exception>
    public static VerificationReport Verify(
        Controller controller,
        VerificationOptions? options = null,
        IProgress<SolveProgress>? progress = null,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(controller);
        using Activity? activity = PhaseClock.StartCall("verify");
        return new VerificationRun(controller, options ?? new(), progress, cancellation).Run();
    }

    /// <summary>
    /// The relative ℓ² distance between v and the cost of the runs that arrive. v knows nothing of runs that wrap.
    /// </summary>
    internal static double? ValueError(Controller controller, double[][] starts, LoopRun[] runs)
    {
        int[] known = [.. Enumerable.Range(0, runs.Length).Where(k => runs[k] is { Arrived: true, Wrapped: false })];
        Start[] knownStarts = [.. known.Select(k => new Start(controller.Plant, starts[k]))];
        return ValueChecks.Error(controller, knownStarts, [.. known.Select(k => runs[k].Cost)]);
    }
}
