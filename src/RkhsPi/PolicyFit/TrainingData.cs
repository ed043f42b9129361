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

    // Trajectories keep this share of each state limit's distance free, for the fit's errors. It costs about 2% on a crane.
    private const double FirstMargin = 0.025;
    private const double MarginGrowth = 1.6;

    // A trajectory that passes a limit by less than this still teaches the way back.
    private const double UsefulExcess = 0.03;

    private const int SamplesPerStart = 20;
    private const int SamplesPerVisit = 6;

    // Time near the set-point is sampled this much less, since LQR does most of the work there.
    private const double TailChance = 0.3;

    // A run's states are revisited in proportion to its excess cost over the mean excess, within these bounds.
    private const double LeastRevisits = 0.5;
    private const double MostRevisits = 20;

    // A good law keeps to a thin set of states, as along a state limit, and says nothing of the way back to it.
    // So each revisit is moved by up to this share of each state's usual size.
    private const double Jitter = 0.3;

    // A lost run's states more than this many half-widths outside the domain teach nothing about the domain.
    private const double FarthestVisit = 5;

    // With an angle, so many detours are tried: more while there is no law yet to suggest a route.
    private const int FirstDetours = 6;
    private const int GuidedDetours = 3;
    private const int RescueDetours = 2;

    private const int PilotStarts = 32;
    private const int MostStarts = 4096;
    private const int StartsPerReport = 256;

    // The cost to go is fitted on at most so many samples.
    private const int MostKept = 6000;

    private readonly SynthesisContext context;
    private readonly StartSampler sampler;
    private readonly Random random;
    private readonly bool hasRoutes;
    private readonly List<Sample> kept = [];
    private readonly double[] extremes;
    private double margin = FirstMargin;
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
        hasRoutes = plant.Periodic.Contains(true);
        extremes = new double[2 * plant.N];

        Solved[] pilot = Solve(sampler.Draw(PilotStarts, Widening), null, SamplesPerStart);
        First = [.. pilot, .. Solve(sampler.Draw(Affordable(seconds), Widening), null, SamplesPerStart)];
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

    /// <summary>A run that takes longer than this counts as lost: far longer than any optimal trajectory and its settling.</summary>
    public double Patience => 3 * longestDuration + 20 * Search.Scales.TimeConstant;

    /// <summary>Adds samples for about so many seconds of one core.</summary>
    /// <param name="law">The latest law.</param>
    /// <param name="troubles">Starts from which it is known to fail.</param>
    /// <param name="seconds">The time.</param>
    public Lesson Learn(Guide law, Start[] troubles, double seconds)
    {
        int count = Affordable(seconds / 2);
        Start[] starts = [.. sampler.Draw(count, Widening), .. troubles.Take(count / 4)];
        TrialRun[] runs = context.Clock.Time("trials", () => Trials.Run(law, starts, Patience, context.Cancellation));
        Solved[] solved = Solve(starts, law, SamplesPerStart);
        Solved[] revisited = Solve(Revisits(solved, runs, count), law, SamplesPerVisit);
        Add([.. solved, .. revisited]);
        return Compare(solved[..count], runs);
    }

    /// <summary>Draws the state limits further in. The samples so far would contradict the new ones, so they go.</summary>
    public void WidenMargin()
    {
        margin *= MarginGrowth;
        Blocks.Clear();
    }

    public static Lesson Compare(Solved[] solved, TrialRun[] runs)
    {
        double cost = 0;
        double least = double.Epsilon;
        int unsaved = 0;
        int grazing = 0;
        foreach ((OptimalTrajectory optimal, TrialRun run) in solved.Select(each => each.Trajectory).Zip(runs))
        {
            unsaved += optimal.Saves || run.Succeeds ? 0 : 1;
            grazing += GrazesNeedlessly(run, optimal) ? 1 : 0;
            if (optimal.Saves && run.Arrives)
            {
                cost += run.Cost;
                least += Math.Min(optimal.Cost, run.Cost);
            }
        }

        double loss = cost > 0 ? cost / least - 1 : double.PositiveInfinity;
        return new Lesson(loss, (double)unsaved / solved.Length, (double)grazing / solved.Length);
    }

    private static bool GrazesNeedlessly(TrialRun run, OptimalTrajectory optimal) =>
        run.Grazes && optimal.Saves && run.LimitExcess > optimal.LimitExcess - TrialRun.GrazingExcess / 2;

    private int Affordable(double seconds) => (int)Math.Clamp(seconds / secondsPerStart, PilotStarts, MostStarts);

    private Start[] Revisits(Solved[] solved, TrialRun[] runs, int count)
    {
        double Excess(int k) => Math.Max(0, runs[k].Cost - solved[k].Trajectory.Cost);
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

        return [.. WeightedDraw.Indices([.. chances], count, random).Distinct().Select(k => Jittered(visits[k]))];
    }

    private Start Jittered(Start start)
    {
        double size = Jitter * random.NextDouble();
        double Moved(double at, int i)
        {
            double unit = Math.Min(Units.Features[i], start.Plant.HalfWidths[i]);
            return Math.Clamp(at + size * unit * (2 * random.NextDouble() - 1), start.Plant.Limits.Lower[i], start.Plant.Limits.Upper[i]);
        }

        return start with { State = [.. start.State.Select(Moved)] };
    }

    private Solved[] Solve(Start[] starts, Guide? law, int samplesEach) => context.Clock.Time("trajectories", () =>
    {
        int detours = law is null ? FirstDetours : GuidedDetours;
        SearchPlan plan = new()
        {
            FromScratch = true,
            Guide = hasRoutes ? law : null,
            Detours = hasRoutes ? detours : 0,
            RescueDetours = RescueDetours,
            Margin = margin,
            KeepDecisions = true,
        };
        long before = Search.Effort;
        List<Solved> solved = [];
        foreach (Start[] batch in starts.Chunk(StartsPerReport))
        {
            context.Report("trajectories", solved.Count, starts.Length, double.NaN);
            int seed = random.Next();
            Solved Keep(int k, OptimalTrajectory found) =>
                new(batch[k], found with { Decisions = [] }, SamplesOf(batch[k].Plant, found, samplesEach, seed ^ k));
            solved.AddRange(Search.Solve(batch, plan with { Seed = seed }, Keep, context.Cancellation));
        }

        if (samplesEach == SamplesPerStart)
        {
            secondsPerStart = (Search.Effort - before) / TrajectorySearch.EffortPerSecond / starts.Length;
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

        Decision[] decisions = trajectory.Decisions;
        double[] chances = new double[decisions.Length];
        double time = 0;
        for (int k = 0; k < chances.Length; k++)
        {
            chances[k] = decisions[k].Duration * (time < trajectory.Duration ? 1 : TailChance);
            time += decisions[k].Duration;
        }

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
