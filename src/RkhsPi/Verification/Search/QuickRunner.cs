using RkhsPi.Feedback;
using RkhsPi.Simulations;

namespace RkhsPi.Verification;

/// <summary>The cheaper way to make very many runs of a loop: batched if that can serve, and else accurate.</summary>
/// <param name="Run">Makes the runs.</param>
/// <param name="SecondsPerRun">About how many seconds of one core each takes. It is counted, and not timed.</param>
/// <param name="IsBatched">Whether a run that fails needs to be confirmed by an accurate one.</param>
internal sealed record QuickRunner(Func<Start[], LoopRun[]> Run, double SecondsPerRun, bool IsBatched)
{
    // An accurate step calls the law and the model this often, one run at a time.
    private const int CallsPerAccurateStep = 6;

    /// <param name="batched">The plant.</param>
    /// <param name="controller">The controller, whose size decides the time of a call.</param>
    /// <param name="law">The controller as the batched runner calls it.</param>
    /// <param name="accurate">The accurate runner.</param>
    /// <param name="known">Accurate runs that succeeded, which tell how long a run is.</param>
    /// <param name="cancellation">Cancels the runs.</param>
    public static QuickRunner For(
        BatchedPlant batched,
        Controller controller,
        ControlLaw law,
        TrialRunner accurate,
        LoopRun[] known,
        CancellationToken cancellation)
    {
        double secondsPerCall = SecondsPerCall(controller);
        double secondsPerRate = batched.StepEffort(step: 0) / BatchedPlant.EffortPerSecond / 4;
        double accurateSeconds = known.Average(run => run.Steps) * CallsPerAccurateStep * (secondsPerCall + secondsPerRate);

        Loop loop = accurate.Loops.UnderController(batched.Nominal);
        BatchRunner runner = new(batched, loop.Period);
        double batchedSeconds = runner.EstimatedSeconds(known.Average(run => run.Time), secondsPerCall);
        bool canBatch = batched.Scales.AreWorkable && !accurate.Loops.ChangesPlant && loop.Delay == 0;
        if (!canBatch || accurateSeconds < batchedSeconds)
        {
            return new QuickRunner(starts => accurate.Run(starts), accurateSeconds, IsBatched: false);
        }

        double patience = batched.Scales.Patience(known.Max(run => run.Time));
        return new QuickRunner(starts => runner.Run(law, starts, patience, cancellation), batchedSeconds, IsBatched: true);
    }

    // Fitted to the times of a call in docs/performance.md.
    private static double SecondsPerCall(Controller controller)
    {
        const double Overhead = 6e-8;
        double perCenterAndState = controller.Method == SolverMethod.Value ? 2.5e-10 : 1e-10;
        return Overhead + perCenterAndState * controller.CenterCount * (controller.StateCount + 1);
    }
}
