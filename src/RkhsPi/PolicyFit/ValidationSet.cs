using RkhsPi.Fitting;
using RkhsPi.Simulations;
using RkhsPi.Trajectories;
using RkhsPi.Verification;

namespace RkhsPi.PolicyFit;

/// <summary>A law with its runs from the validation's starts.</summary>
internal sealed record Candidate(Expansion Expansion, LoopRun[] Runs);

/// <summary>
/// The validation set of the fit. It compares laws by their runs from one fixed set of starts. That needs no
/// optimal trajectories, so the set can be large.
/// </summary>
internal sealed class ValidationSet
{
    // The number of starts is as many as run in about this many seconds of one core, within bounds.
    private const double Seconds = 0.4;
    private const int LeastStarts = 64;
    private const int MostStarts = 4096;

    // score = relative cost + GrazingWeight × share of runs that come near a limit
    private const double GrazingWeight = 1;

    // Seconds of one core per round for finding out which of the failures start at a feasible state.
    private const double SearchSeconds = 0.3;
    private const int MostSearches = 128;

    // Keeps the ratio of two costs defined for a start on the set-point, where both are zero.
    private const double TinyCost = 1e-200;

    private const int SeedStream = 0x0E8A_0000;

    private readonly SynthesisContext context;
    private readonly TrainingData data;
    private readonly HashSet<Start> everFailed = [];
    private Start[] starts;

    // The best trajectory found from each start, once a law has failed from it.
    private OptimalTrajectory?[] optimal;

    public ValidationSet(SynthesisContext context, TrainingData data)
    {
        this.context = context;
        this.data = data;
        int count = (int)Math.Clamp(Seconds / data.Runner.EstimatedSeconds(data.UsualDuration), LeastStarts, MostStarts);
        starts = data.Within(new StartSampler(context.Plant, context.Options.Seed ^ SeedStream).Draw(count, widening: 0));
        optimal = new OptimalTrajectory?[count];
    }

    public int StartCount => starts.Length;

    /// <summary>The feasible starts of the domain from which any law so far has failed.</summary>
    public IEnumerable<Start> EverFailed => starts.Where(start => everFailed.Contains(start) && start.IsInDomain);

    /// <summary>
    /// The share by which some costs exceed others. It is mostly that of their totals, which small starts hardly move,
    /// and partly the mean over the starts.
    /// </summary>
    public static double Loss((double Cost, double Reference)[] costs)
    {
        const double ShareOfMean = 0.25;
        static double LogRatio(double cost, double reference) => Math.Log((cost + TinyCost) / (reference + TinyCost));
        double ofTotals = LogRatio(costs.Sum(pair => pair.Cost), costs.Sum(pair => pair.Reference));
        double mean = costs.Select(pair => LogRatio(pair.Cost, pair.Reference)).DefaultIfEmpty().Average();
        return Math.Exp(double.Lerp(ofTotals, mean, ShareOfMean)) - 1;
    }

    /// <summary>The share by which one law's runs cost more than another's, where both succeed.</summary>
    public static double Loss(LoopRun[] runs, LoopRun[] reference)
    {
        var bothSucceed = runs.Zip(reference).Where(pair => pair.First.Succeeded && pair.Second.Succeeded);
        return Loss([.. bothSucceed.Select(pair => (pair.First.Cost, pair.Second.Cost))]);
    }

    /// <summary>How many more of one law's runs succeed than of another's.</summary>
    public static int MoreSuccesses(LoopRun[] runs, LoopRun[] other) =>
        runs.Count(run => run.Succeeded) - other.Count(run => run.Succeeded);

    /// <summary>
    /// How two laws are compared: the one with more runs that succeed wins. With equally many, the lower cost wins,
    /// after a charge for the runs that graze a state limit or a singularity. A tie is not better.
    /// </summary>
    public static bool IsBetter(LoopRun[] runs, LoopRun[] other)
    {
        int moreSuccesses = MoreSuccesses(runs, other);
        if (moreSuccesses != 0)
        {
            return moreSuccesses > 0;
        }

        static bool Grazes(LoopRun run) => run.Grazes || run.NearsSingularity;
        double moreGrazing = (runs.Count(Grazes) - other.Count(Grazes)) / (double)runs.Length;
        return Loss(runs, other) + GrazingWeight * moreGrazing < 0;
    }

    /// <summary>Whether a run fails from a feasible start. A limit that can barely be kept may be passed slightly.</summary>
    public static bool IsNeedless(LoopRun run, OptimalTrajectory? best)
    {
        bool isMarginal = run.Arrived && run.LimitExcess <= best?.LimitExcess + Trial.MarginalShare;
        return !run.Succeeded && best is { IsFeasible: true } && !isMarginal;
    }

    public LoopRun[] Run(ControlLaw law) =>
        context.Clock.Time("trials", () => data.Runner.Run(law, starts, data.Patience, context.Cancellation));

    /// <summary>
    /// Feasible starts from which a law fails. Each call looks into a limited number of new ones.
    /// </summary>
    public Start[] Examine(ControlLaw law, LoopRun[] runs)
    {
        int mostLookedInto = Math.Min(data.Affordable(SearchSeconds), MostSearches);
        int[] failed = [.. Enumerable.Range(0, runs.Length).Where(k => !runs[k].Succeeded)];

        // A search that did not arrive may do so under a better law, so those starts come after the new ones.
        IEnumerable<int> fresh = failed.Where(k => optimal[k] is null);
        IEnumerable<int> notArrived = failed.Where(k => optimal[k] is { Arrives: false });
        int[] unknown = [.. fresh.Concat(notArrived).Take(mostLookedInto)];

        SearchPlan plan = SearchPlan.ForFeasibility(law, context.Options.Seed) with { FromScratch = true };
        OptimalTrajectory[] found = context.Clock.Time(
            "trajectories", () => data.Search.Solve([.. unknown.Select(k => starts[k])], plan, context.Cancellation));
        foreach ((int k, OptimalTrajectory trajectory) in unknown.Zip(found))
        {
            optimal[k] = trajectory;
        }

        Start[] feasibleFailures = FeasibleFailures(runs);
        everFailed.UnionWith(feasibleFailures);
        return feasibleFailures;
    }

    /// <summary>The starts of the runs that succeed, each with its cost and no input.</summary>
    public Sample[] Costs(LoopRun[] runs) =>
    [
        .. from pair in starts.Zip(runs)
           where pair.Second.Succeeded
           select Sample.Of(pair.First.Plant, new(0, pair.First.State, pair.Second.Cost, [], [], []), data.Local),
    ];

    /// <summary>The starts from which a law's runs fail, and that are known to be feasible.</summary>
    public Start[] FeasibleFailures(LoopRun[] runs) =>
        [.. starts.Take(runs.Length).Where((_, k) => IsNeedless(runs[k], optimal[k]))];

    /// <summary>The starts from which a law's runs succeed but come near a singularity, the nearest first.</summary>
    public Start[] NearSingularity(LoopRun[] runs) =>
    [
        .. from pair in starts.Zip(runs)
           where pair.Second is { Succeeded: true, NearsSingularity: true }
           orderby pair.Second.SingularityExcess descending
           select pair.First,
    ];

    /// <summary>Adds starts, which every later law is scored on too.</summary>
    public void Add(Start[] more)
    {
        starts = [.. starts, .. more];
        Array.Resize(ref optimal, starts.Length);
    }
}
