using RkhsPi.Fitting;

namespace RkhsPi.Synthesis;

/// <summary>The verification that decides a solve's status. It is cheaper than a full one.</summary>
internal static class FinalCheck
{
    private const int States = 2000;

    // A policy law has no residual to vouch for it, so it gets more runs. Runs of a large plant are expensive.
    private const int ValueRuns = 128;
    private const int PolicyRuns = 256;
    private const int LargePlantDivisor = 8;

    // Seconds of one core for trajectories that only confirm what a value law's residual says.
    private const double ConfirmingSeconds = 0.3;

    public static VerificationOptions Options(Controller controller, SolverOptions options)
    {
        int runs = controller.Method == SolverMethod.Value ? ValueRuns : PolicyRuns;
        return new VerificationOptions
        {
            States = States,
            Runs = controller.Plant.HasManyStates ? runs / LargePlantDivisor : runs,
            Tolerance = options.AcceptableResidual,
            AcceptableLoss = options.AcceptableLoss,
            ConfirmingSeconds = ConfirmingSeconds,
            Seed = options.Seed + 1,
        };
    }

    /// <summary>The report, which fails if the time limit ends the verification.</summary>
    public static VerificationReport Run(Controller controller, SolverOptions settings, Deadline deadline)
    {
        SynthesisContext context = deadline.Verifying;
        VerificationOptions options = Options(controller, settings);
        VerificationReport report = NotRun(Invariant(
            $"The time limit of {settings.TimeLimit?.TotalSeconds:G4} s ran out before a controller was verified."));
        Relay? progress = context.Progress is null ? null : new Relay(context.Progress);
        VerificationReport Verify() => Verifier.Verify(controller, options, progress, context.Cancellation);
        deadline.Try(() => report = context.Clock.Time("verification", Verify));
        return report;
    }

    /// <summary>The report of a verification that did not take place.</summary>
    public static VerificationReport NotRun(string reason) => new()
    {
        Failures = [reason],
        HjbResidual = double.PositiveInfinity,
        MaxHjbResidual = double.PositiveInfinity,
        NearHjbResidual = double.PositiveInfinity,
    };

    // A solve names all of the verification as one phase.
    private sealed class Relay(IProgress<SolveProgress> target) : IProgress<SolveProgress>
    {
        public void Report(SolveProgress value) =>
            target.Report(new SolveProgress("verification", value.Step, value.Steps, double.NaN));
    }
}
