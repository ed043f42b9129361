using RkhsPi.Trajectories;
using RkhsPi.ValueFit;

namespace RkhsPi.PolicyFit;

/// <summary>A law with its runs from the examiner's starts.</summary>
internal sealed record Candidate(Expansion Expansion, TrialRun[] Runs);

/// <summary>Compares laws by their runs from one fixed set of starts. That needs no optimal trajectories, so the set can be large.</summary>
internal sealed class Examiner
{
    // The number of starts is as many as run in about this many seconds of one core, within bounds.
    private const double Seconds = 0.4;
    private const int LeastStarts = 64;
    private const int MostStarts = 4096;

    // One run in a hundred that grazes a state limit weighs as much as this many percent of cost.
    private const double CostOfGrazing = 1;

    private const int SeedStream = 0x0E8A_0000;

    private readonly SynthesisContext context;
    private readonly TrainingData data;
    private readonly Start[] starts;

    // Whether a search has found a way home from each start, once a law has failed from it.
    private readonly bool?[] savable;

    public Examiner(SynthesisContext context, TrainingData data)
    {
        this.context = context;
        this.data = data;
        int count = (int)Math.Clamp(Seconds / data.Trials.EstimatedSeconds(), LeastStarts, MostStarts);
        starts = new StartSampler(context.Plant, context.Options.Seed ^ SeedStream).Draw(count, widening: 0);
        savable = new bool?[count];
    }

    /// <summary>The share by which one law's runs cost more than another's, where both succeed.</summary>
    public static double Loss(TrialRun[] runs, TrialRun[] reference)
    {
        (TrialRun First, TrialRun Second)[] both = [.. runs.Zip(reference).Where(pair => pair.First.Succeeds && pair.Second.Succeeds)];
        return (both.Sum(pair => pair.First.Cost) + double.Epsilon) / (both.Sum(pair => pair.Second.Cost) + double.Epsilon) - 1;
    }

    /// <summary>Fewer failures come first, and then the lower cost with fewer runs that graze a limit.</summary>
    public static bool IsBetter(TrialRun[] runs, TrialRun[] other)
    {
        int successes = runs.Count(run => run.Succeeds);
        int otherSuccesses = other.Count(run => run.Succeeds);
        if (successes != otherSuccesses)
        {
            return successes > otherSuccesses;
        }

        double moreGrazing = (runs.Count(run => run.Grazes) - other.Count(run => run.Grazes)) / (double)runs.Length;
        return Loss(runs, other) + CostOfGrazing * moreGrazing < 0;
    }

    public TrialRun[] Run(Guide law) =>
        context.Clock.Time("trials", () => data.Trials.Run(law, starts, data.Patience, context.Cancellation));

    /// <summary>Starts from which a law fails although there is a way home. Each call looks into a limited number of new ones.</summary>
    public Start[] Troubles(Guide law, TrialRun[] runs)
    {
        const int MostLookedInto = 128;
        int[] failed = [.. Enumerable.Range(0, runs.Length).Where(k => !runs[k].Succeeds)];
        int[] unknown = [.. failed.Where(k => savable[k] is null).Take(MostLookedInto)];
        SearchPlan plan = SearchPlan.ForSaving(law, context.Options.Seed);
        OptimalTrajectory[] found = context.Clock.Time(
            "trajectories", () => data.Search.Solve([.. unknown.Select(k => starts[k])], plan, context.Cancellation));
        foreach ((int k, OptimalTrajectory trajectory) in unknown.Zip(found))
        {
            savable[k] = trajectory.Saves;
        }

        return [.. failed.Where(k => savable[k] == true).Select(k => starts[k])];
    }

    /// <summary>How many runs fail from starts that are known to have a way home.</summary>
    public int KnownFailures(TrialRun[] runs) => Enumerable.Range(0, runs.Length).Count(k => !runs[k].Succeeds && savable[k] == true);
}
