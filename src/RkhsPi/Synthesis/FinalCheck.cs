using RkhsPi.Feedback;
using RkhsPi.Fitting;
using RkhsPi.Simulations;
using RkhsPi.Support;
using RkhsPi.Verification;

namespace RkhsPi.Synthesis;

/// <summary>Puts a controller that a solve or a refit has made before the verification, and records the outcome.</summary>
internal static class FinalCheck
{
    private const int States = 2000;

    // Seconds of one core for trajectories that only confirm what a value law's residual says.
    private const double ConfirmingSeconds = 0.3;

    /// <summary>The controller with its settings and its record, and the report.</summary>
    /// <param name="controller">The controller.</param>
    /// <param name="context">The settings, and the precision that it will run in.</param>
    /// <param name="failedStarts">Starts from which it, or an earlier form of it, has failed.</param>
    /// <param name="deadline">If this ends the verification, the report fails, and holds the evidence so far.</param>
    public static Judged Run(Controller controller, SynthesisContext context, Start[] failedStarts, Deadline deadline)
    {
        SolverOptions settings = context.Options;
        IEnumerable<Start> everFailed = context.FailedBefore.Union(failedStarts).TakeLast(SolveRecord.MostStarts);
        VerificationOptions options = new()
        {
            States = States,
            Tolerance = settings.AcceptableResidual,
            AcceptableLoss = settings.AcceptableLoss,
            ConfirmingSeconds = ConfirmingSeconds,
            Seed = settings.Seed + 1,
            SinglePrecision = context.ForSinglePrecision,
            FailedStarts = [.. everFailed.Select(start => start.Numbers)],
        };

        // A solve names all of the verification as one phase.
        ProgressRelay progress = new(context.Progress, value => new("verification", value.Step, value.Steps, double.NaN));
        VerificationRun run = new(controller, options, progress, context.Cancellation);
        VerificationReport? report = null;
        deadline.Try(() => report = context.Clock.Time("verification", run.Run));
        report ??= run.Interrupted(OutOfTime(settings));

        IEnumerable<double[]> lost = report.Trials.Where(trial => trial.IsRecorded).Select(trial => trial.Start.Numbers);
        IEnumerable<double[]> kept = report.Verified ? Passed(report) : options.FailedStarts.Concat(lost);
        SolveRecord record = new([.. report.Failures], [.. kept.TakeLast(SolveRecord.MostStarts)]);
        return new Judged(controller.WithSettings(settings, record), report);
    }

    /// <summary>Extends the verdict on a controller's law to its chain, if it has one.</summary>
    public static Judged OfChain(Judged ofLaw, SynthesisContext context, Deadline deadline)
    {
        Controller controller = ofLaw.Controller;
        if (controller.Chain is null)
        {
            return ofLaw;
        }

        SolverOptions settings = context.Options;
        VerificationOptions options = new() { Seed = settings.Seed + 1, SinglePrecision = context.ForSinglePrecision };
        ChainReport? evidence = null;
        if (ofLaw.Report.Verified)
        {
            ChainVerification whole = new(controller, options, context.Progress, context.Cancellation);
            deadline.Try(() => evidence = context.Clock.Time("verification", whole.Run));
        }

        VerificationReport report =
            Verdict.OfChain(controller, ofLaw.Report, evidence, ofLaw.Report.Verified ? OutOfTime(settings) : null);
        SolveRecord record = new([.. report.Failures], controller.Record?.FailedStarts ?? []);
        return new Judged(controller.WithSettings(settings, record), report);
    }

    public static string OutOfTime(SolverOptions settings) =>
        Invariant($"The time limit of {settings.TimeLimit?.TotalSeconds:G4} s ran out before a controller was verified.");

    /// <summary>The outcome of a solve that cannot get as far as a verification.</summary>
    public static Solution NotRun(Controller controller, SolverOptions settings, string cause, string advice)
    {
        VerificationReport report = new VerificationRun(controller, new(), null, default).Interrupted(cause);
        Controller recorded = controller.WithSettings(settings, new SolveRecord([cause], []));
        return new Solution(SolveStatus.Failed, $"{cause} {advice}", recorded, report);
    }

    private static IEnumerable<double[]> Passed(VerificationReport report) =>
        from trial in report.Trials
        where trial.Origin == Origin.FailedBefore && !trial.IsLeftOut
        select trial.Start.Numbers;
}

/// <summary>A controller that holds its verdict, and the evidence for that.</summary>
internal sealed record Judged(Controller Controller, VerificationReport Report);
