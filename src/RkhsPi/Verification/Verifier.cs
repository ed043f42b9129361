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
        options ??= new VerificationOptions();
        if (controller.Chain is null)
        {
            return new VerificationRun(controller, options, progress, cancellation).Run();
        }

        // It is the chain's job to cope with another plant or delay, so the law alone is judged without them.
        ChainVerification whole = new(controller, options, progress, cancellation);
        VerificationOptions forLaw = options with { Period = null, Conditions = new() { Parameters = options.Conditions.Parameters } };
        VerificationReport ofLaw = new VerificationRun(controller.Law, forLaw, progress, cancellation).Run();
        return Verdict.OfChain(controller, ofLaw, ofLaw.Verified ? whole.Run() : null);
    }

    /// <summary>
    /// Finds how far each parameter, the inputs' gain, a delay and a lag can move before runs from all over the domain fail.
    /// It takes some seconds.
    /// </summary>
    /// <exception cref="OperationCanceledException">The token was cancelled.</exception>
    public static StressReport Stress(Controller controller, int seed = 0, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(controller);
        using Activity? activity = PhaseClock.StartCall("stress");
        return new StressTest(controller, seed, cancellation).Run();
    }
}
