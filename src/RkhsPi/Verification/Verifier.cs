using System.Diagnostics;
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
}
