using RkhsPi.Fitting;
using RkhsPi.Numerics;
using RkhsPi.Simulations;
using RkhsPi.Trajectories;
using RkhsPi.Verification;

namespace RkhsPi.PolicyFit;

/// <summary>
/// Samples from the starts at which the law only just passes a limit. There, several limits can leave one narrow way
/// home, which the filter does not see and which other samples hardly touch. On five plants with such limits, these
/// samples cut the losses at the edge to a sixth.
/// </summary>
internal sealed class EdgeSamples(SynthesisContext context, TrainingData data, SamplePicker picker)
{
    private const double Excess = Trial.MarginalShare / 2;

    // Where more than this share of the plain starts are feasible, the law fails well inside the edge. Those starts are ordinary
    // ones, and weighting them made an aircraft's law far worse.
    private const double MostFeasibleShare = 0.9;

    // So many starts on the boundary of a slightly wider domain are run for each one that is wanted.
    private const int RunsPerStart = 4;
    private const double Widening = 0.05;

    // The samples reach to this multiple of the time at which the law's run passes the limit.
    private const double TimeFactor = 1.3;

    // While the law has nothing to learn there, only one start in so many is tried.
    private const int IdleDivisor = 8;

    // A drill takes so many samples from each trajectory.
    private const int DrillSamples = 24;

    private const int SeedStream = 0x0ED6_0000;

    private readonly Random random = new(context.Options.Seed ^ SeedStream);
    private bool isIdle;

    /// <summary>The starts from which the last law broke a limit that can be kept.</summary>
    public Start[] Breaks { get; private set; } = [];

    public Demonstration[] Gather(ControlLaw law, SearchPlan plan, int most, int samplesEach)
    {
        int count = isIdle ? Math.Max(most / IdleDivisor, Packs.Lanes) : most;
        (Trial[] plain, Trial[] weak) = context.Clock.Time("trials", () => Find(law, count));
        Trial[] edge = [.. plain, .. weak];
        Demonstration[] solved = Solve(edge, plan, samplesEach);
        int feasible = solved.Take(plain.Length).Count(each => each.Trajectory.IsFeasible);
        bool isInside = feasible > MostFeasibleShare * plain.Length;
        isIdle = !solved.Any(each => each.Trajectory.IsFeasible) || isInside;
        RunComparison[] pairs = RunComparison.Of(solved, [.. edge.Select(trial => trial.Run)]);
        Breaks = [.. pairs.Where(pair => pair.BreaksNeedlessly).Select(pair => pair.Start)];
        return isInside ? [] : solved;
    }

    /// <summary>
    /// The way past a limit from those of some starts at which the law comes too near it, and from as many states on its
    /// approach. The later half of that is mostly beyond rescue.
    /// </summary>
    public Sample[] Drill(ControlLaw law, SearchPlan plan, Start[] starts)
    {
        LoopRun[] runs = context.Clock.Time("trials", () => data.Runner.Run(law, starts, data.Patience, context.Cancellation));
        Trial[] grazing = [.. Trial.Of(starts, Origin.Sampled, runs).Where(trial => trial.Run.Grazes)];
        Trial OnApproach(Trial trial)
        {
            double[][] states = [.. trial.Run.Path.Chunk(context.Plant.N)];
            return trial with { Start = trial.Start with { State = states[random.Next(states.Length / 2)] } };
        }

        Demonstration[] solved = Solve([.. grazing, .. grazing.Select(OnApproach)], plan, DrillSamples);
        return [.. solved.SelectMany(each => each.Samples).Select(sample => sample with { IsCritical = true })];
    }

    private Demonstration[] Solve(Trial[] edge, SearchPlan plan, int samplesEach)
    {
        Demonstration Keep(int k, OptimalTrajectory found)
        {
            Sample[] samples = picker.Before(TimeFactor * edge[k].Run.LimitTime, edge[k].Start.Plant, found, samplesEach);
            return new Demonstration(edge[k].Start, found with { Decisions = [] }, samples);
        }

        // Most of these starts are just infeasible, and no restart would rescue them.
        SearchPlan direct = plan with { RescueRestarts = 0, Seed = random.Next() };
        Start[] starts = [.. edge.Select(trial => trial.Start)];
        return context.Clock.Time("trajectories", () => data.Search.Solve(starts, direct, Keep, context.Cancellation));
    }

    // Plain trials lie anywhere on the edge, and weak ones where it is furthest from that of the feasible starts.
    private (Trial[] Plain, Trial[] Weak) Find(ControlLaw law, int most)
    {
        LoopRun[] Run(Start[] starts) => data.Runner.Run(law, starts, data.Patience, context.Cancellation);
        Start[] starts = new StartSampler(context.Plant, random.Next()).Boundary(RunsPerStart * most, Widening);
        Trial[] sampled = Trial.Of(starts, Origin.Sampled, Run(starts));
        int seed = random.Next();
        WeakEdgeSearch search = new(Run, new FeasibilitySearch(data.Search, law, seed, context.Cancellation), seed);
        return (LimitEdge.From(sampled, most, Excess, Run).Beyond, [.. search.From(sampled, most).Take(most)]);
    }
}
