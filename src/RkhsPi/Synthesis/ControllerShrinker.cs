using RkhsPi.Fitting;
using RkhsPi.PolicyFit;
using RkhsPi.Trajectories;
using RkhsPi.ValueFit;

namespace RkhsPi.Synthesis;

/// <summary>A controller that takes another's place.</summary>
/// <param name="Controller">The controller.</param>
/// <param name="Loss">The share by which its closed-loop cost exceeds the original's.</param>
/// <param name="Verification">The evidence about it.</param>
internal sealed record SmallerController(Controller Controller, double Loss, VerificationReport Verification);

/// <summary>
/// Looks for a controller with fewer centers and nearly the same closed-loop cost. A value law is refitted as such. Where
/// that falls short it may become a policy law, whose centers move and so go further.
/// </summary>
internal sealed class ControllerShrinker(SynthesisContext context, Controller original)
{
    // The loss is measured on a sample, and the smallest that passes is a lucky one, so it must stay within this share.
    private const double UsableShare = 0.8;

    // The hot loops take centers in runs of eight, and each size is about half as much again as the one before.
    private static readonly int[] Sizes = [0, 8, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1536];

    private readonly CostMeter meter = new(context, original);
    private readonly TrajectorySearch search = new(context.Plant);

    private SmallLawFitter PolicyFitter => field ??= new SmallLawFitter(context, search, original);

    /// <summary>The smallest verified controller found within a loss. Null if none is smaller than the original.</summary>
    public SmallerController? Smallest(double maxLoss)
    {
        // Bisection takes it that more centers do no worse.
        int[] sizes = [.. Sizes.Where(size => size < original.CenterCount )];
        SmallerController? smallest = null;
        int tooSmall = -1;
        int largeEnough = sizes.Length;
        while (largeEnough - tooSmall > 1)
        {
            int middle = (tooSmall + largeEnough) / 2;
            var judged = Candidates(sizes[middle]).Select(candidate => Judge(candidate, UsableShare * maxLoss));
            if (judged.FirstOrDefault(passed => passed is not null) is { } found)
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
    public SmallerController PolicyOfSize(int centers)
    {
        Controller controller = PolicyFitter.Fit(centers).WithSettings(context.Options);
        return new SmallerController(controller, meter.Loss(controller), Verify(controller));
    }

    private IEnumerable<Controller> Candidates(int centers)
    {
        if (original.Method == SolverMethod.Value)
        {
            yield return ValueOfSize(centers);
        }

        if (original.Method == SolverMethod.Policy || MethodChoice.CanAffordPolicy(search))
        {
            yield return PolicyFitter.Fit(centers);
        }
    }

    private Controller ValueOfSize(int centers)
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

        return fitter.Best.Controller;
    }

    private SmallerController? Judge(Controller candidate, double maxLoss)
    {
        double loss = meter.Loss(candidate);
        if (!(loss <= maxLoss))
        {
            return null;
        }

        VerificationReport report = Verify(candidate);
        return report.Verified ? new SmallerController(candidate.WithSettings(context.Options), loss, report) : null;
    }

    private VerificationReport Verify(Controller controller) =>
        HjbSolver.Verify(controller, context.Options, context.Cancellation);
}
