using RkhsPi.Fitting;
using RkhsPi.PolicyFit;
using RkhsPi.Trajectories;
using RkhsPi.ValueFit;

namespace RkhsPi.Synthesis;

/// <summary>A controller that takes another's place.</summary>
/// <param name="Judged">The controller, and the evidence about it.</param>
/// <param name="Loss">The share by which its closed-loop cost exceeds the original's, if that was measured.</param>
internal sealed record Replacement(Judged Judged, double? Loss);

/// <summary>
/// Looks for a controller with fewer centers and nearly the same closed-loop cost. A value law is refitted as such. Where
/// that falls short it may become a policy law, whose centers move and so go further.
/// </summary>
internal sealed class ControllerShrinker(Deadline deadline, Controller original)
{
    // The loss is measured on a sample, and the smallest that passes is a lucky one, so it must stay within this share.
    private const double UsableShare = 0.8;

    // A size that needs more retraining than this gives way to the next.
    private const int RetrainingsPerSize = 1;

    // The hot loops take centers in runs of eight, and each size is about half as much again as the one before.
    private static readonly int[] Sizes = [0, 8, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1536];

    private readonly SynthesisContext context = deadline.Fitting;
    private readonly CostMeter meter = new(deadline.Fitting, original);
    private readonly TrajectorySearch search = new(original.Plant);

    private SmallLawFitter PolicyFitter => field ??= new SmallLawFitter(context, search, original);

    /// <summary>The smallest verified controller found within a loss. Null if none is smaller than the original.</summary>
    public Replacement? Smallest(double maxLoss)
    {
        // Bisection takes it that more centers do no worse.
        int[] sizes = [.. Sizes.Where(size => size < original.CenterCount)];
        Replacement? smallest = null;
        int tooSmall = -1;
        int largeEnough = sizes.Length;
        while (largeEnough - tooSmall > 1)
        {
            int middle = (tooSmall + largeEnough) / 2;
            if (FirstPassing(sizes[middle], UsableShare * maxLoss) is { } found)
            {
                smallest = found;
                largeEnough = middle;
            }
            else
            {
                tooSmall = middle;
            }
        }

        return smallest;
    }

    /// <summary>A policy law of no more than so many centers, which may fail its verification.</summary>
    public Replacement PolicyOfSize(int centers) =>
        Measured(Retraining.UntilVerified(PolicyFitter.Fit(centers), deadline, []));

    // The loss is far quicker to measure than a verification, so it goes first.
    private Replacement? FirstPassing(int centers, double maxLoss)
    {
        Replacement? IfPassing(Controller candidate, Func<Judged> verify)
        {
            Replacement? found = meter.Loss(candidate) <= maxLoss ? Measured(verify()) : null;
            return found is { Judged.Report.Verified: true } && found.Loss <= maxLoss ? found : null;
        }

        if (original.Method == SolverMethod.Value)
        {
            Fit fit = ValueOfSize(centers);
            Replacement? byValue =
                IfPassing(fit.Controller, () => FinalCheck.Run(fit.Controller, context, fit.LostStarts, deadline));
            if (byValue is not null || !MethodChoice.CanAffordPolicy(search))
            {
                return byValue;
            }
        }

        Trainer trainer = PolicyFitter.Fit(centers);
        return IfPassing(trainer.Finish(), () => Retraining.UntilVerified(trainer, deadline, [], RetrainingsPerSize));
    }

    private Replacement Measured(Judged judged) => new(judged, meter.Loss(judged.Controller));

    private Fit ValueOfSize(int centers)
    {
        // Before its first round, a fitter holds LQR's value function.
        SolverOptions settings = context.Options with
        {
            InitialPolicy = original.Input,
            MaxCenters = Math.Max(centers, 1),
        };
        ValueFitter fitter = new(context with { Options = settings });
        if (centers > 0)
        {
            fitter.Finish();
        }

        return fitter.Best;
    }
}
