using RkhsPi.Fitting;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Trajectories;

namespace RkhsPi.PolicyFit;

/// <summary>
/// The training set, gathered as in DAgger. A law that is fitted only along optimal trajectories drifts off them into
/// states that it never saw. So each round also runs the law, and adds trajectories from where its costliest runs went.
/// </summary>
internal sealed class TrainingData
{
    // Starts lie up to this share beyond the domain, so that its faces have samples on both sides.
    private const double Widening = 0.05;

    // An expensive trajectory gives more samples, at one for so many seconds of its search. One from a revisit gives fewer,
    // since its start is what matters.
    private const double SecondsPerSample = 6e-5;
    private const int LeastSamplesPerStart = 20;
    private const int MostSamplesPerStart = 200;
    private const int RevisitDivisor = 3;

    // The shares of a round's time for fresh starts and for known failures. Revisits take about the rest.
    private const double FreshShare = 0.5;
    private const double FailureShare = 0.125;

    // Where the law passes limits, the edge of what it saves gets up to this share on top. Facets find that edge by themselves.
    private const double EdgeShare = 0.5;

    // Where there are rival routes, the starts at which the law changes between them get up to this share on top.
    private const double RouteShare = 0.3;

    private const int LeastStarts = 32;
    private const int MostStarts = 4096;
    private const int StartsPerReport = 128;
    private const int StartsPerDrill = 256;

    // The cost to go is fitted on at most so many samples.
    private const int MostKept = 6000;

    private readonly SynthesisContext context;
    private readonly StartSampler sampler;
    private readonly PlanChoice plans;
    private readonly SearchPlan firstPlan;
    private readonly SamplePicker picker;
    private readonly EdgeSamples edge;
    private readonly MissedRoutes routes;
    private readonly Revisits revisits;
    private readonly Random random;
    private double secondsPerStart;
    private double longestDuration;

    /// <summary>Gathers the first samples, for about so many seconds of one core.</summary>
    public TrainingData(SynthesisContext context, TrajectorySearch search, double seconds)
    {
        Plant plant = context.Plant;
        this.context = context;
        Search = search;
        Local = new LocalLaw(search.Batched);
        Runner = new BatchRunner(search.Batched);
        sampler = new StartSampler(plant, context.Options.Seed);
        plans = new PlanChoice(search, Local.Filter, context.Cancellation);
        picker = new SamplePicker(search.Batched, Local);
        edge = new EdgeSamples(context, this, picker);
        routes = new MissedRoutes(context, this);
        random = new Random(context.Options.Seed);
        Extremes = new double[2 * plant.N];
        secondsPerStart = search.EstimatedSeconds(1);

        firstPlan = ChoosePlan(null);
        First = SolveFresh(firstPlan, seconds);
        IEnumerable<Demonstration> useful = First.Where(each => each.Samples.Length > 0);
        double meanCost = useful.Select(each => each.Trajectory.Cost).DefaultIfEmpty().Average() + double.Epsilon;
        Sample[] samples = [.. First.SelectMany(each => each.Samples)];
        Units = NaturalUnits.Of(samples, Local.Features.Count, search.Scales.InputSizes);
        Blocks = new SampleBlocks(Local, Units, meanCost, search.Scales.TimeConstant);
        revisits = new Revisits(Units, random);
        Add(First);
    }

    public TrajectorySearch Search { get; }

    public LocalLaw Local { get; }

    public BatchRunner Runner { get; }

    public NaturalUnits Units { get; }

    public SampleBlocks Blocks { get; }

    /// <summary>The starts and trajectories of the first samples.</summary>
    public Demonstration[] First { get; }

    /// <summary>A random part of the latest samples.</summary>
    public Sample[] Kept { get; private set; } = [];

    /// <summary>The least and then the largest distance from the set-point of each state that is covered.</summary>
    public double[] Extremes { get; }

    /// <summary>About how long a good law's run takes, with its settling.</summary>
    public double UsualDuration => longestDuration / 2 + 4 * Search.Scales.TimeConstant;

    /// <inheritdoc cref="TimeScales.Patience"/>
    public double Patience => Search.Scales.Patience(longestDuration);

    private int SamplesPerStart =>
        (int)Math.Clamp(secondsPerStart / SecondsPerSample, LeastSamplesPerStart, MostSamplesPerStart);

    /// <summary>Adds samples for about so many seconds of one core.</summary>
    /// <param name="law">The latest law.</param>
    /// <param name="failedStarts">Starts from which it is known to fail.</param>
    /// <param name="seconds">The time.</param>
    /// <param name="failureShare">The share of it for those starts and their neighbours.</param>
    /// <param name="isGoodEnough">Whether the law needs no more training, and so no samples of where it does worst.</param>
    public RoundStatistics Aggregate(
        ControlLaw law,
        Start[] failedStarts,
        double seconds,
        double failureShare = FailureShare,
        Func<RoundStatistics, bool>? isGoodEnough = null)
    {
        SearchPlan plan = ChoosePlan(law);
        Demonstration[] fresh = SolveFresh(plan, FreshShare * seconds);
        Start[] nearFailures = revisits.Around(failedStarts, Affordable(failureShare * seconds));
        Demonstration[] solved = [.. fresh, .. Solve(nearFailures, plan, SamplesPerStart, seconds)];
        RunComparison[] pairs = Pair(law, solved);
        bool needsEdge = Local.Filter is { HasFacets: false };
        Demonstration[] onEdge = needsEdge ? edge.Gather(law, plan, Affordable(EdgeShare * seconds), SamplesPerStart) : [];
        plans.Heed(edge.Breaks.Length > 0 || pairs.Any(pair => pair.BreaksNeedlessly));
        bool hasRoutes = plan.Restarts > 0;
        RunComparison[] ofFresh = pairs[..fresh.Length];
        RoundStatistics statistics = RoundStatistics.From(ofFresh) with
        {
            MissesRoutes = hasRoutes && ofFresh.Any(pair => pair.MissesRoute),
            EdgeFailures = [.. edge.Breaks.Where(start => start.IsInDomain)],
        };
        if (isGoodEnough?.Invoke(statistics) == true)
        {
            Add([.. solved, .. onEdge]);
            return statistics;
        }

        Demonstration[] revisited = Solve(revisits.Along(pairs, fresh.Length), plan, SamplesPerStart / RevisitDivisor, seconds);
        Demonstration[] missed = hasRoutes ? Missed(law, plan, solved, pairs, seconds) : [];
        Add([.. solved, .. revisited, .. onEdge, .. missed]);
        return statistics;
    }

    /// <summary>Trajectories from a few starts on every scale, which the law does not learn from.</summary>
    public Demonstration[] OnEveryScale()
    {
        Start[] starts = new StartSampler(context.Plant, context.Options.Seed).EveryScale(LeastStarts);
        return context.Clock.Time("trajectories", () => SolveBatch(starts, firstPlan, samplesEach: 0));
    }

    /// <summary>Adds a drill: heavy samples from close around some starts at which the law passes a limit that can be kept.</summary>
    public void Drill(ControlLaw law, Start[] breaks)
    {
        plans.Heed(brokeLimit: true);
        Blocks.AddDrill(edge.Drill(law, ChoosePlan(law), revisits.CloseAround(breaks, StartsPerDrill)), random);
    }

    /// <inheritdoc cref="DesignedFilter.Within"/>
    public Start[] Within(Start[] starts) => Local.Filter?.Within(starts, random) ?? starts;

    /// <summary>Runs a law from starts that are solved.</summary>
    public RunComparison[] Pair(ControlLaw law, Demonstration[] solved)
    {
        Start[] starts = [.. solved.Select(each => each.Start)];
        LoopRun[] runs = context.Clock.Time("trials", () => Runner.Run(law, starts, Patience, context.Cancellation));
        return RunComparison.Of(solved, runs);
    }

    /// <summary>From about how many starts a search takes so many seconds of one core.</summary>
    public int Affordable(double seconds) => (int)Math.Clamp(seconds / secondsPerStart, LeastStarts, MostStarts);

    /// <summary>Widens the <see cref="Extremes"/> to some states, given row by row.</summary>
    public void Cover(Plant plant, ReadOnlySpan<double> states)
    {
        int n = plant.N;
        Span<double> offset = stackalloc double[n];
        for (int first = 0; first < states.Length; first += n)
        {
            plant.Offset(states.Slice(first, n), offset);
            for (int i = 0; i < n; i++)
            {
                Extremes[i] = Math.Min(Extremes[i], offset[i]);
                Extremes[n + i] = Math.Max(Extremes[n + i], offset[i]);
            }
        }
    }

    private SearchPlan ChoosePlan(ControlLaw? law)
    {
        context.Report("trajectories", 0, PlanChoice.Starts);
        return context.Clock.Time("trajectories", () => plans.For(law, sampler.Draw(PlanChoice.Starts, Widening)));
    }

    private Demonstration[] Missed(ControlLaw law, SearchPlan plan, Demonstration[] known, RunComparison[] pairs, double seconds)
    {
        Start[] suspects = context.Clock.Time("trials", () => routes.Suspects(law, Affordable(RouteShare * seconds)));
        Demonstration[] solved = Solve(suspects, plan, SamplesPerStart, seconds);
        return MissedRoutes.Stressed([.. known, .. solved], [.. pairs, .. Pair(law, solved)]);
    }

    // Growing batches find out how expensive a trajectory is before much is spent.
    private Demonstration[] SolveFresh(SearchPlan plan, double seconds)
    {
        long before = Search.Effort;
        List<Demonstration> solved = [];
        int count = LeastStarts;
        while (count >= Packs.Lanes)
        {
            solved.AddRange(Solve(sampler.Draw(count, Widening), plan, SamplesPerStart, double.PositiveInfinity));
            secondsPerStart = (Search.Effort - before) / BatchedPlant.EffortPerSecond / solved.Count;
            count = Math.Min(2 * solved.Count, Affordable(seconds) - solved.Count);
        }

        return [.. solved];
    }

    // Leaves out the last starts if they would take more than so many seconds of one core.
    private Demonstration[] Solve(Start[] starts, SearchPlan plan, int samplesEach, double seconds)
    {
        List<Demonstration> solved = [];
        double mostEffort = Search.Effort + seconds * BatchedPlant.EffortPerSecond;
        foreach (Start[] batch in Within(starts).Chunk(StartsPerReport).TakeWhile(_ => Search.Effort < mostEffort))
        {
            context.Report("trajectories", solved.Count, starts.Length);
            SearchPlan seeded = plan with { Seed = random.Next() };
            solved.AddRange(context.Clock.Time("trajectories", () => SolveBatch(batch, seeded, samplesEach)));
        }

        return [.. solved];
    }

    private Demonstration[] SolveBatch(Start[] starts, SearchPlan plan, int samplesEach)
    {
        Demonstration Keep(int k, OptimalTrajectory found)
        {
            Sample[] samples = picker.Spread(starts[k].Plant, found, samplesEach, new Random(plan.Seed ^ k));
            return new Demonstration(starts[k], found with { Decisions = [] }, samples);
        }

        return Search.Solve(starts, plan, Keep, context.Cancellation);
    }

    private void Add(Demonstration[] solved)
    {
        // This also shuffles the samples.
        Sample[] samples = [.. solved.SelectMany(each => each.Samples)];
        Blocks.Add(samples, random);
        Kept = [.. samples.Take(MostKept / 2).Concat(Kept).Take(MostKept)];
        foreach (Demonstration each in solved.Where(each => each.Samples.Length > 0))
        {
            longestDuration = Math.Max(longestDuration, each.Trajectory.Duration);
        }

        foreach (Sample sample in samples)
        {
            Cover(sample.Plant, sample.Decision.State);
        }
    }
}
