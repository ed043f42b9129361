using RkhsPi.Fitting;
using RkhsPi.Simulations;
using RkhsPi.Support;
using RkhsPi.Synthesis;

namespace RkhsPi.Export;

/// <summary>Gives the controller that an export writes, which the options may ask to be smaller or fit for float.</summary>
internal static class Refit
{
    // Rounding to single precision leaves a residual of about this size, so more centers would be wasted.
    private const double SinglePrecisionTolerance = 1e-5;

    /// <summary>The controller is the original itself if nothing asked for another.</summary>
    public static Replacement Of(
        Controller original, ExportOptions options, IProgress<SolveProgress>? progress, CancellationToken cancellation)
    {
        Replacement ofLaw = OfLaw(original.Law, options, progress, cancellation);
        SynthesisContext context = new(original.Plant, Settings(original, options), new PhaseClock(), progress, cancellation)
        {
            ForSinglePrecision = options.SinglePrecision,
        };
        using Deadline deadline = new(context);
        Judged inChain = ofLaw.Judged with { Controller = original.WithLaw(ofLaw.Judged.Controller) };
        return ofLaw with { Judged = FinalCheck.OfChain(inChain, context, deadline) };
    }

    /// <summary>The settings of the original's solve, which hold for its refit and verification too.</summary>
    public static SolverOptions Settings(Controller original, ExportOptions options)
    {
        SolverOptions settings = original.SolvedWith ?? new SolverOptions();
        return settings with { AcceptableResidual = options.GivenResidual ?? settings.AcceptableResidual };
    }

    private static Replacement OfLaw(
        Controller original, ExportOptions options, IProgress<SolveProgress>? progress, CancellationToken cancellation)
    {
        SynthesisContext context = new(original.Plant, Settings(original, options), new PhaseClock(), progress, cancellation)
        {
            ForSinglePrecision = options.SinglePrecision,
            FailedBefore = [.. (original.Record?.FailedStarts ?? []).Select(numbers => Start.From(original.Plant, numbers))],
        };

        // The verdict of a failed solve stands, and no refit may wash it off.
        bool mayRefit = original.Record is not { Failures.Length: > 0 };
        if (mayRefit && Shrink(original, options, context) is { } smaller)
        {
            return smaller;
        }

        if (mayRefit && NeedsNewValueFit(original, options))
        {
            Solution solution = FitValueAgain(original, options, context);
            return new Replacement(new Judged(solution.UnverifiedController, solution.Verification), Loss: null);
        }

        using Deadline deadline = new(context);
        VerificationReport report = FinalCheck.Run(original, context, [], deadline).Report;
        return new Replacement(new Judged(original, report), Loss: options.MaxLoss is null ? null : new MeasuredLoss(0, 0));
    }

    // Returns null if no smaller controller was asked for, or none was found.
    private static Replacement? Shrink(Controller original, ExportOptions options, SynthesisContext context)
    {
        bool isOverBudget = original.Method == SolverMethod.Policy && options.MaxCenters < original.CenterCount;
        if (options.MaxLoss is null && !isOverBudget)
        {
            return null;
        }

        // A smaller controller may cost that much more than the original was allowed to.
        double acceptableLoss = (1 + context.Options.AcceptableLoss) * (1 + (options.MaxLoss ?? 0)) - 1;
        using Deadline deadline = new(context with { Options = context.Options with { AcceptableLoss = acceptableLoss } });
        ControllerShrinker shrinker = new(deadline, original);
        return options.MaxLoss is double maxLoss
            ? shrinker.Smallest(maxLoss)
            : shrinker.PolicyOfSize(options.MaxCenters!.Value);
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

    private static Solution FitValueAgain(Controller controller, ExportOptions options, SynthesisContext context)
    {
        SolverOptions settings = context.Options with
        {
            Method = SolverMethod.Value,
            InitialPolicy = controller.Input,
            MaxCenters = Math.Min(options.MaxCenters ?? int.MaxValue, controller.CenterCount),
            Tolerance = Math.Max(context.Options.Tolerance, options.SinglePrecision ? SinglePrecisionTolerance : 0),
        };
        return HjbSolver.Synthesize(context with { Options = settings });
    }
}
