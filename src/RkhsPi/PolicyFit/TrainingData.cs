using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Trajectories;
using RkhsPi.ValueFit;

namespace RkhsPi.PolicyFit;

/// <summary>What the optimal trajectories from a batch of starts say about the problem, and about a law.</summary>
/// <param name="Loss">The share by which the law's cost exceeds theirs, over the starts that both bring home.</param>
/// <param name="UnsavedShare">The share of the starts that neither brings home.</param>
/// <param name="GrazingShare">The share of its runs that graze a state limit which the optimal trajectory keeps clear of.</param>
internal sealed record Lesson(double Loss, double UnsavedShare, double GrazingShare);

/// <summary>
/// The samples of optimal inputs. A law that is fitted only along optimal trajectories drifts off them into states that it
/// never saw. So each lesson also runs the law, and adds trajectories from where its costliest runs went.
/// </summary>
internal sealed class TrainingData
{
    // Starts lie up to this share beyond the domain, so that its faces have samples on both sides.
    private const double Widening = 0.05;

    // A trajectory that passes a limit by less than this still teaches the way back.
    private const double UsefulExcess = 0.03;

    // A dear trajectory gives more samples, at one for so many seconds of its search. One from a revisit gives fewer,
    // since its start is what matters.
    private const double SecondsPerSample = 6e-5;
    private const int LeastSamplesPerStart = 20;
    private const int MostSamplesPerStart = 200;
    private const int RevisitDivisor = 3;

    // The optimizer stops when the whole cost stands still, so a tail with less than this share of it is still the first
    // guess. Learning from that would repeat the law's own errors. Small starts and revisits cover that ground instead.
    private const double ReliableShare = 0.01;

    // Below this share of the gate's value, the fitted part has no say, and a sample would be wasted.
    private const double SettledShare = 0.02;

    // A run's states are revisited in proportion to its excess cost over the mean excess, within these bounds.
    private const double LeastRevisits = 0.5;
    private const double MostRevisits = 20;

    // A good law keeps to a thin set of states, as along a state limit, and says nothing of the way back to it.
    // So each revisit is moved by up to this share of each state's usual size.
    private const double Jitter = 0.3;

    // Within one part in so many of those sizes from the set-point, the move shrinks with the distance.
    private const double JitterReach = 3;

    // A lost run's states more than this many half-widths outside the domain teach nothing about the domain.
    private const double FarthestVisit = 5;

    // A start from which the law fails is solved again with up to so many neighbours, or it would drown among the rest.
    private const int TroubleRepeats = 8;

    private const int LeastStarts = 32;
    private const int MostStarts = 4096;
    private const int StartsPerReport = 128;

    // The cost to go is fitted on at most so many samples.
    private const int MostKept = 6000;

    private readonly SynthesisContext context;
    private readonly StartSampler sampler;
    private readonly Random random;
    private readonly List<Sample> kept = [];
    private readonly double[] extremes;
    private double secondsPerStart;
    private double longestDuration;

    /// <summary>Gathers the first samples, for about so many seconds of one core.</summary>
    public TrainingData(SynthesisContext context, TrajectorySearch search, double seconds)
    {
        Plant plant = context.Plant;
        this.context = context;
        Search = search;
        Local = new LocalLaw(plant, search.Scales);
        Trials = new TrialRuns(search, Local.ValueUnit);
        sampler = new StartSampler(plant, context.Options.Seed);
        random = new Random(context.Options.Seed);
        extremes = new double[2 * plant.N];

        secondsPerStart = search.EstimatedSeconds(1);
        First = SolveFresh(ChoosePlan(null), seconds);
        Sample[] samples = [.. First.SelectMany(each => each.Samples)];
        double meanCost = First.Where(each => each.Samples.Length > 0).Select(each => each.Trajectory.Cost).DefaultIfEmpty().Average();
        Units = NaturalUnits.Of(samples, Local.Features.Count, search.Scales.InputSizes);
        Blocks = new SampleBlocks(Local, Units, meanCost + double.Epsilon, search.Scales.TimeConstant);
        Add(First);
    }

    public TrajectorySearch Search { get; }

    public LocalLaw Local { get; }

    public TrialRuns Trials { get; }

    public NaturalUnits Units { get; }

    public SampleBlocks Blocks { get; }

    /// <summary>The starts and trajectories of the first samples.</summary>
    public Solved[] First { get; }

    /// <summary>A random part of the samples.</summary>
    public IReadOnlyList<Sample> Kept => kept;

    /// <summary>The least and the largest distance from the set-point of each state, over all samples.</summary>
    public double[] Extremes => extremes;

    /// <summary>About how long a good law's run takes, with its settling.</summary>
    public double UsualDuration => longestDuration / 2 + 4 * Search.Scales.TimeConstant;

    /// <summary>A run that takes longer than this counts as lost: far longer than any optimal trajectory and its settling.</summary>
    public double Patience => 2 * longestDuration + 20 * Search.Scales.TimeConstant;

    private int SamplesPerStart => (int)Math.Clamp(secondsPerStart / SecondsPerSample, LeastSamplesPerStart, MostSamplesPerStart);

    /// <summary>Adds samples for about so many seconds of one core.</summary>
    /// <param name="law">The latest law.</param>
    /// <param name="troubles">Starts from which it is known to fail.</param>
    /// <param name="seconds">The time.</param>
    public Lesson Learn(Guide law, Start[] troubles, double seconds)
    {
        SearchPlan plan = ChoosePlan(law);
        Start[] again = [.. Enumerable.Range(0, troubles.Length * TroubleRepeats).Select(k => troubles[k % troubles.Length])];
        Start[] repeated = [.. again.Take(Affordable(seconds / 8)).Select((start, k) => k < troubles.Length ? start : Jittered(start))];
        Solved[] fresh = SolveFresh(plan, seconds / 2);
        Solved[] solved = [.. fresh, .. Solve(repeated, plan, SamplesPerStart, seconds / 4)];
        Start[] starts = [.. solved.Select(each => each.Start)];
        TrialRun[] runs = context.Clock.Time("trials", () => Trials.Run(law, starts, Patience, context.Cancellation));
        Solved[] revisited = Solve(Revisits(solved, runs, fresh.Length), plan, SamplesPerStart / RevisitDivisor, seconds);
        Add([.. solved, .. revisited]);
        return Compare(fresh, runs);
    }

    public static Lesson Compare(Solved[] solved, TrialRun[] runs)
    {
        (OptimalTrajectory Optimal, TrialRun Run)[] pairs = [.. solved.Select(each => each.Trajectory).Zip(runs)];
        (double Cost, double Least)[] costs =
            [.. pairs.Where(pair => pair.Optimal.Saves && pair.Run.Arrives).Select(pair => (pair.Run.Cost, Math.Min(pair.Optimal.Cost, pair.Run.Cost)))];
        return new Lesson(
            costs.Length == 0 ? double.PositiveInfinity : Examiner.Loss(costs),
            pairs.Average(pair => pair.Optimal.Saves || pair.Run.Succeeds ? 0 : 1),
            pairs.Average(pair => GrazesNeedlessly(pair.Run, pair.Optimal) ? 1 : 0));
    }

    private static bool GrazesNeedlessly(TrialRun run, OptimalTrajectory optimal) =>
        run.Grazes && optimal.Saves && run.LimitExcess > optimal.LimitExcess - TrialRun.GrazingExcess / 2;

    /// <summary>From about how many starts a search takes so many seconds of one core.</summary>
    public int Affordable(double seconds) => (int)Math.Clamp(seconds / secondsPerStart, LeastStarts, MostStarts);

    private SearchPlan ChoosePlan(Guide? law) => context.Clock.Time(
        "trajectories", () => PlanChoice.For(Search, law, sampler.Draw(PlanChoice.Starts, Widening), context.Cancellation));

    // Growing batches find out how dear a trajectory is before much is spent.
    private Solved[] SolveFresh(SearchPlan plan, double seconds)
    {
        long before = Search.Effort;
        List<Solved> solved = [];
        int count = LeastStarts;
        while (count >= Packs.Lanes)
        {
            solved.AddRange(Solve(sampler.Draw(count, Widening), plan, SamplesPerStart, double.PositiveInfinity));
            secondsPerStart = (Search.Effort - before) / TrajectorySearch.EffortPerSecond / solved.Count;
            count = Math.Min(2 * solved.Count, Affordable(seconds) - solved.Count);
        }

        return [.. solved];
    }

    private Start[] Revisits(Solved[] solved, TrialRun[] runs, int count)
    {
        // Between the absolute excess and the relative one, so that small starts count too.
        double Excess(int k) => Math.Max(0, runs[k].Cost - solved[k].Trajectory.Cost) / Math.Sqrt(solved[k].Trajectory.Cost + double.Epsilon);
        int[] savable = [.. Enumerable.Range(0, runs.Length).Where(k => solved[k].Trajectory.Saves)];
        double meanExcess = savable.Where(k => runs[k].Succeeds).Select(Excess).DefaultIfEmpty().Average() + double.Epsilon;
        List<Start> visits = [];
        List<double> chances = [];
        foreach (int k in savable)
        {
            Plant plant = solved[k].Start.Plant;
            foreach (double[] state in runs[k].Visited.Where(state => plant.DistanceOutside(plant.Offsets(state)) < FarthestVisit))
            {
                visits.Add(new Start(plant, state));
                chances.Add(runs[k].Succeeds && !GrazesNeedlessly(runs[k], solved[k].Trajectory) ? Math.Min(LeastRevisits + Excess(k) / meanExcess, MostRevisits) : MostRevisits);
            }
        }

        Start[] drawn = [.. WeightedDraw.Indices([.. chances], count, random).Distinct().Select(k => Jittered(visits[k]))];
        random.Shuffle(drawn);
        return drawn;
    }

    private Start Jittered(Start start)
    {
        double[] offset = start.Plant.Offsets(start.State);
        double distance = offset.Select((each, i) => Math.Abs(each) / Units.Features[i]).Max();
        double size = Jitter * random.NextDouble() * Math.Min(1, JitterReach * distance);
        double Moved(double at, int i)
        {
            double unit = Math.Min(Units.Features[i], start.Plant.HalfWidths[i]);
            return Math.Clamp(at + size * unit * (2 * random.NextDouble() - 1), start.Plant.Limits.Lower[i], start.Plant.Limits.Upper[i]);
        }

        return start with { State = [.. start.State.Select(Moved)] };
    }

    // Leaves out the last starts if they would take more than so many seconds of one core.
    private Solved[] Solve(Start[] starts, SearchPlan plan, int samplesEach, double seconds) => context.Clock.Time("trajectories", () =>
    {
        List<Solved> solved = [];
        double mostEffort = Search.Effort + seconds * TrajectorySearch.EffortPerSecond;
        foreach (Start[] batch in starts.Chunk(StartsPerReport).TakeWhile(_ => Search.Effort < mostEffort))
        {
            context.Report("trajectories", solved.Count, starts.Length, double.NaN);
            int seed = random.Next();
            Solved Keep(int k, OptimalTrajectory found) =>
                new(batch[k], found with { Decisions = [] }, SamplesOf(batch[k].Plant, found, samplesEach, seed ^ k));
            solved.AddRange(Search.Solve(batch, plan with { Seed = seed }, Keep, context.Cancellation));
        }

        return solved.ToArray();
    });

    // The first input, and others spread evenly over time, as a law's errors cost per unit of time.
    private Sample[] SamplesOf(Plant plant, OptimalTrajectory trajectory, int count, int seed)
    {
        if (!trajectory.Arrives || trajectory.LimitExcess > UsefulExcess)
        {
            return [];
        }

        double least = Math.Max(ReliableShare * trajectory.Cost, SettledShare * Local.ValueUnit);
        Decision[] decisions = [.. trajectory.Decisions.TakeWhile((decision, k) => k == 0 || decision.CostToGo > least)];
        double[] chances = [.. decisions.Select(decision => decision.Duration)];
        IEnumerable<int> drawn = WeightedDraw.Indices(chances, count, new Random(seed)).Prepend(0).Distinct();
        return [.. drawn.Select(k => Sample.Of(plant, decisions[k], Local))];
    }

    private void Add(Solved[] solved)
    {
        Sample[] samples = [.. solved.SelectMany(each => each.Samples)];
        Blocks.Add(samples, random);
        kept.InsertRange(0, samples.Take(MostKept / 2));
        kept.RemoveRange(Math.Min(MostKept, kept.Count), Math.Max(0, kept.Count - MostKept));
        foreach (Solved each in solved.Where(each => each.Samples.Length > 0))
        {
            longestDuration = Math.Max(longestDuration, each.Trajectory.Duration);
        }

        int n = context.Plant.N;
        double[] offset = new double[n];
        foreach (Sample sample in samples)
        {
            sample.Plant.Offset(sample.Decision.State, offset);
            for (int i = 0; i < n; i++)
            {
                extremes[i] = Math.Min(extremes[i], offset[i]);
                extremes[n + i] = Math.Max(extremes[n + i], offset[i]);
            }
        }
    }

    internal sealed record Solved(Start Start, OptimalTrajectory Trajectory, Sample[] Samples);
}
