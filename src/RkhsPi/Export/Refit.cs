using RkhsPi.Support;
using RkhsPi.ValueFit;

namespace RkhsPi.Export;

/// <summary>The controller that an export writes, which the options may ask to be smaller or fit for float.</summary>
/// <param name="Controller">The controller, which is the original if nothing asked for another.</param>
/// <param name="Verification">The evidence about it.</param>
/// <param name="CostLoss">The share by which its closed-loop cost exceeds the original's, if that was measured.</param>
internal sealed record Refit(Controller Controller, VerificationReport Verification, double? CostLoss)
{
    // Rounding to single precision leaves a residual of about this size, so more centers would be wasted.
    private const double SinglePrecisionTolerance = 1e-5;

    public static Refit Of(
        Controller original, ExportOptions options, IProgress<SolveProgress>? progress, CancellationToken cancellation)
    {
        SolverOptions settings = Settings(original, options);
        (Controller controller, double? costLoss) = Shrink(original, options, progress, cancellation);
        if (!NeedsNewValueFit(controller, options))
        {
            return new Refit(controller, HjbSolver.Verify(controller, settings, cancellation), costLoss);
        }

        Solution solution = FitValueAgain(controller, settings, options, progress, cancellation);
        return new Refit(solution.UnverifiedController, solution.Verification, costLoss);
    }

    /// <summary>The settings of the original's solve, which hold for its refit and verification too.</summary>
    public static SolverOptions Settings(Controller original, ExportOptions options)
    {
        SolverOptions settings = original.SolvedWith ?? new SolverOptions();
        return settings with { AcceptableResidual = options.GivenResidual ?? settings.AcceptableResidual };
    }

    private static (Controller Controller, double? CostLoss) Shrink(
        Controller original, ExportOptions options, IProgress<SolveProgress>? progress, CancellationToken cancellation)
    {
        bool isOverBudget = original.Method == SolverMethod.Policy && options.MaxCenters < original.CenterCount;
        if (options.MaxLoss is null && !isOverBudget)
        {
            return (original, null);
        }

        throw new NotSupportedException("The search for a smaller controller is not there yet.");
    }

    // A value law's weights cancel, so rounding them would ruin it. A policy law is trained in single precision.
    private static bool NeedsNewValueFit(Controller controller, ExportOptions options)
    {
        if (controller.Method == SolverMethod.Policy || controller.CenterCount == 0)
        {
            return false;
        }

        return options.SinglePrecision || options.MaxCenters < controller.CenterCount;
    }

    private static Solution FitValueAgain(
        Controller controller,
        SolverOptions settings,
        ExportOptions options,
        IProgress<SolveProgress>? progress,
        CancellationToken cancellation)
    {
        settings = settings with
        {
            Method = SolverMethod.Value,
            InitialPolicy = controller.Input,
            MaxCenters = Math.Min(options.MaxCenters ?? int.MaxValue, controller.CenterCount),
            Tolerance = Math.Max(settings.Tolerance, options.SinglePrecision ? SinglePrecisionTolerance : 0),
        };
        SynthesisContext context = new(controller.Plant, settings, new PhaseClock(), progress, cancellation)
        {
            ForSinglePrecision = options.SinglePrecision,
        };
        return HjbSolver.Synthesize(context);
    }
}
