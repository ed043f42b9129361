using RkhsPi.Feedback;
using RkhsPi.Fitting;
using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.Synthesis;

/// <summary>The share by which a total cost is higher on a sample of starts, and its standard error.</summary>
internal readonly record struct MeasuredLoss(double Share, double StandardError)
{
    // The one-sided bound of 90% confidence. The smallest law that seems good enough is mostly a lucky one.
    private const double StandardErrors = 1.28;

    public double UpperBound => Share + StandardErrors * StandardError;

    public static MeasuredLoss Of((double Cost, double Reference)[] pairs)
    {
        double reference = pairs.Sum(pair => pair.Reference) + double.Epsilon;
        double ratio = (pairs.Sum(pair => pair.Cost) + double.Epsilon) / reference;
        double squares = pairs.Sum(pair => Math.Pow((pair.Cost - ratio * pair.Reference) / reference, 2));
        return new MeasuredLoss(ratio - 1, Math.Sqrt(squares));
    }
}

/// <summary>
/// Measures how much more than an original controller another one costs, in accurate runs from fixed uniform starts.
/// </summary>
internal sealed class CostMeter
{
    private const int Starts = 512;
    private const int StartsWithManyStates = 64;
    private const double RunTolerance = 1e-6;
    private const int SeedStream = 0x0C05_7000;

    private readonly SynthesisContext context;
    private readonly IGrouping<Plant, Start>[] starts;
    private readonly LoopRun[] originalRuns;

    public CostMeter(SynthesisContext context, Controller original)
    {
        this.context = context;
        StartSampler sampler = new(context.Plant, context.Options.Seed ^ SeedStream);
        int count = context.Plant.HasManyStates ? StartsWithManyStates : Starts;
        starts = [.. sampler.Uniform(count).GroupBy(start => start.Plant)];
        originalRuns = Run(original);
    }

    /// <summary>
    /// The loss over the runs that succeed under both. Whether the others matter is for the verdict to say.
    /// It is null if there are no such runs.
    /// </summary>
    public MeasuredLoss? Loss(Controller controller)
    {
        IEnumerable<(LoopRun Original, LoopRun Other)> all = originalRuns.Zip(Run(controller));
        (LoopRun Original, LoopRun Other)[] pairs = [.. all.Where(pair => pair.Original.Succeeded && pair.Other.Succeeded)];
        return pairs.Length == 0 ? null : MeasuredLoss.Of([.. pairs.Select(pair => (pair.Other.Cost, pair.Original.Cost))]);
    }

    private LoopRun[] Run(Controller controller) =>
    [
        .. starts.SelectMany(group => LoopRunner.RunAll(
            Loop.Of(controller, group.Key),
            [.. group.Select(start => start.State)],
            RunTolerance,
            context.Cancellation)),
    ];
}
