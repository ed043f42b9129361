using RkhsPi.Fitting;
using RkhsPi.PolicyFit;
using RkhsPi.Trajectories;
using RkhsPi.ValueFit;

namespace RkhsPi.Synthesis;

/// <summary>A controller that takes another's place.</summary>
/// <param name="Judged">The controller, and the evidence about it.</param>
/// <param name="Loss">By how much its closed-loop cost exceeds the original's, if that was measured.</param>
internal sealed record Replacement(Judged Judged, MeasuredLoss? Loss);

/// <summary>
/// Looks for a controller with fewer centers and nearly the same closed-loop cost. A value law is refitted as such. Where
/// that falls short it may become a policy law, whose centers move and so go further.
/// </summary>
internal sealed class ControllerShrinker(Deadline deadline, Controller original)
{
    // A size that needs more retraining than this gives way to the next.
    private const int RetrainingsPerSize = 1;

    // The hot loops take centers in runs of eight, and each size is up to half as much again as the one before.
    private static readonly int[] Sizes = [0, 8, 16, 24, 32, 48, 64, 80, 96, 128, 160, 192, 256, 384, 512, 768, 1024, 1536];

    private readonly SynthesisContext context = deadline.Fitting;
    private readonly CostMeter meter = new(deadline.Fitting, original);
    private readonly TrajectorySearch search = new(original.Plant);
    private readonly Dictionary<(SolverMethod Method, int Centers), Draft> drafts = [];

    private SmallLawFitter PolicyFitter => field ??= new SmallLawFitter(context, search, original);

    /// <summary>The smallest verified controller found within a loss. Null if none is smaller than the original.</summary>
    public Replacement? Smallest(double maxLoss)
    {
        int[] sizes = [.. Sizes.Where(size => size < original.CenterCount)];
        bool IsAllowed(MeasuredLoss? loss) => loss?.UpperBound <= maxLoss;
        IEnumerable<Draft> CheapEnough(int centers) => Drafts(centers).Where(draft => IsAllowed(draft.Loss));
        Replacement? Verified(int centers) => CheapEnough(centers)
            .Select(draft => Measured(draft.Verify()))
            .FirstOrDefault(found => found.Judged.Report.Verified && IsAllowed(found.Loss) && PassesAgain(found.Judged.Controller));

        // A loss is far quicker to measure than a verification, and the smallest law within it mostly passes.
        if (Smallest(sizes, centers => CheapEnough(centers).FirstOrDefault()) is not { Size: int least })
        {
            return null;
        }

        return Verified(least) ?? Smallest([.. sizes.Where(size => size > least)], Verified);
    }

    /// <summary>A policy law of no more than so many centers, which may fail its verification.</summary>
    public Replacement PolicyOfSize(int centers) =>
        Measured(Retraining.UntilVerified(PolicyFitter.Fit(centers), deadline, []));

    // Bisection takes it that more centers do no worse.
    private static T? Smallest<T>(int[] sizes, Func<int, T?> attempt)
        where T : class
    {
        if (sizes.Length == 0)
        {
            return null;
        }

        int middle = (sizes.Length - 1) / 2;
        return attempt(sizes[middle]) is { } found
            ? Smallest(sizes[..middle], attempt) ?? found
            : Smallest(sizes[(middle + 1)..], attempt);
    }

    // Each is fitted when it is first asked for.
    private IEnumerable<Draft> Drafts(int centers)
    {
        Draft Cached(SolverMethod method, Func<int, Draft> fit) =>
            drafts.GetValueOrDefault((method, centers)) ?? (drafts[(method, centers)] = fit(centers));
        if (original.Method == SolverMethod.Value)
        {
            yield return Cached(SolverMethod.Value, ValueDraft);
        }

        if (original.Method == SolverMethod.Policy || MethodChoice.CanAffordPolicy(search))
        {
            yield return Cached(SolverMethod.Policy, PolicyDraft);
        }
    }

    // The smallest of many laws that passes is also the likeliest to have passed by luck. No attempt has used these starts.
    private bool PassesAgain(Controller controller)
    {
        SolverOptions settings = context.Options with { Seed = context.Options.Seed + RetrainingsPerSize + 1 };
        return FinalCheck.Run(controller, deadline.Verifying with { Options = settings }, [], deadline).Report.Verified;
    }

    private Replacement Measured(Judged judged) => new(judged, meter.Loss(judged.Controller));

    private Draft PolicyDraft(int centers)
    {
        Trainer trainer = PolicyFitter.Fit(centers);
        return new Draft(
            centers, meter.Loss(trainer.Finish()), () => Retraining.UntilVerified(trainer, deadline, [], RetrainingsPerSize));
    }

    private Draft ValueDraft(int centers)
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

        Fit fit = fitter.Best;
        return new Draft(
            centers, meter.Loss(fit.Controller), () => FinalCheck.Run(fit.Controller, context, fit.LostStarts, deadline));
    }

    private sealed record Draft(int Size, MeasuredLoss? Loss, Func<Judged> Verify);
}
