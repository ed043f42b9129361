using RkhsPi.Fitting;
using RkhsPi.Support;
using RkhsPi.Synthesis;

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
        if (Shrink(original, settings, options, progress, cancellation) is { } smaller)
        {
            double? loss = double.IsFinite(smaller.Loss) ? smaller.Loss : null;
            return new Refit(smaller.Controller, smaller.Verification, loss);
        }

        if (!NeedsNewValueFit(original, options))
        {
            VerificationReport report = HjbSolver.Verify(original, settings, cancellation);
            return new Refit(original, report, CostLoss: options.MaxLoss is null ? null : 0);
        }

        Solution solution = FitValueAgain(original, settings, options, progress, cancellation);
        return new Refit(solution.UnverifiedController, solution.Verification, null);
    }

    /// <summary>The settings of the original's solve, which hold for its refit and verification too.</summary>
    public static SolverOptions Settings(Controller original, ExportOptions options)
    {
        SolverOptions settings = original.SolvedWith ?? new SolverOptions();
        return settings with { AcceptableResidual = options.GivenResidual ?? settings.AcceptableResidual };
    }

    // Returns null if no smaller controller was asked for, or none was found.
    private static SmallerController? Shrink(
        Controller original,
        SolverOptions settings,
        ExportOptions options,
        IProgress<SolveProgress>? progress,
        CancellationToken cancellation)
    {
        int mostCenters = options.MaxCenters ?? int.MaxValue;
        bool isOverBudget = original.Method == SolverMethod.Policy && mostCenters < original.CenterCount;
        if (options.MaxLoss is null && !isOverBudget)
        {
            return null;
        }

        // A smaller controller may cost that much more than the original was allowed to.
        settings = settings with { AcceptableLoss = (1 + settings.AcceptableLoss) * (1 + (options.MaxLoss ?? 0)) - 1 };
        SynthesisContext context = new(original.Plant, settings, new PhaseClock(), progress, cancellation)
        {
            ForSinglePrecision = options.SinglePrecision,
        };
        ControllerShrinker shrinker = new(context, original);
        return options.MaxLoss is double maxLoss ? shrinker.Smallest(maxLoss) : shrinker.PolicyOfSize(mostCenters);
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
