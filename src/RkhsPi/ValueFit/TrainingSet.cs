using System.Diagnostics.CodeAnalysis;
using RkhsPi.Fitting;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.ValueFit;

/// <summary>
/// The states that a value function is fitted on and checked at, for the domain or for a copy of it shrunk toward the
/// set-point. The value at a state depends on the whole trajectory from it, so where trajectories leave the domain, a
/// small residual inside it says little. The set therefore takes in the paths of closed-loop runs.
/// </summary>
internal sealed class TrainingSet
{
    // Greedy selection needs several candidates per center, and even a small budget needs enough to cover the domain.
    private const int CandidatesPerCenter = 8;
    private const int LeastCandidates = 3000;

    // All corners, up to six states.
    private const int MostCorners = 64;

    private const int NearStates = 300;

    // Few of the usual states lie within this share of the extent, so each doubling of a smaller scale gets extra ones.
    private const double SmallestCoveredScale = 0.1;
    private const int CandidatesPerScale = 300;
    private const int ChecksPerScale = 60;

    // A fifth of the runs start up to this much further out, so that the paths from the domain have trained states on
    // both sides. Much further out, paths meet kinks of the value function that the domain's own never do.
    private const double Overshoot = 0.02;
    private const int OuterShells = 4;
    private const int LeastRunsPerShell = 8;

    // Most runs take 15 to 45 steps. A lightly damped one takes hundreds but covers more states, so fewer are made.
    private const double StepsOfSlowRun = 60;
    private const double LeastRunShare = 0.125;
    private const int LeastRuns = 24;

    // These runs only have to show where the paths go, and their cost to about four digits.
    private const double RunTolerance = 1e-5;

    private readonly SynthesisContext context;
    private readonly Plant plant;
    private readonly double extent;
    private readonly Random random;
    private readonly DomainSampler sampler;
    private double[][] outerStarts;
    private double[] domainCandidates;
    private double[] domainChecks;
    private double[] pathCandidates = [];
    private double[] pathChecks = [];

    /// <param name="context">The solve.</param>
    /// <param name="maxCenters">The budget that the set must be large enough for.</param>
    /// <param name="extent">The share of the domain's size to cover.</param>
    public TrainingSet(SynthesisContext context, int maxCenters, double extent)
    {
        this.context = context;
        this.extent = extent;
        plant = context.Plant;
        int seed = context.Options.Seed;
        random = new Random(seed);
        sampler = new DomainSampler(plant, seed, extent);

        // A fit is worst on the boundary, and uniform states are seldom there or near the set-point.
        int candidates = Math.Max(LeastCandidates, CandidatesPerCenter * maxCenters);
        domainCandidates =
        [
            .. sampler.Uniform(candidates / 2),
            .. sampler.Boundary(candidates / 3, edges: true),
            .. sampler.Inward(candidates / 6),
            .. sampler.Corners(MostCorners),
        ];
        int checks = plant.N <= 2 ? 600 : 1500;
        Uniform = sampler.Uniform(checks);
        domainChecks = [.. Uniform, .. sampler.Boundary(checks / 8), .. sampler.Inward(checks / 8)];

        DrawStarts();
        Candidates = Shuffled(domainCandidates);
        Checks = domainChecks;
        Near = sampler.Near(NearStates);
    }

    /// <summary>The states to fit on, in random order.</summary>
    public double[] Candidates { get; private set; }

    /// <summary>Other states, to judge a fit by.</summary>
    public double[] Checks { get; private set; }

    /// <summary>Those of the checks that are spread evenly over the domain, as the verification's states are.</summary>
    public double[] Uniform { get; }

    /// <summary>States close to the set-point. They are not fitted on, but show whether a fit is poor there.</summary>
    public double[] Near { get; }

    /// <summary>The starts of the runs that judge a fit. The corners come first.</summary>
    public double[][] Starts { get; private set; }

    /// <summary>The share of the usual number of runs to make. It is below one if the plant's runs are long.</summary>
    public double RunShare { get; private set; } = 1;

    // Paths near a corner differ much from each other, so it takes many runs to cover them. One state has only
    // two paths, and with many states no number of runs could.
    private int UsualRuns => plant.N == 1 || context.Plant.HasManyStates ? 48 : 256;

    /// <summary>Adds a third more candidates and checks, all close to the set-point.</summary>
    public void CoverSetpoint() =>
        Add(sampler.Near(CountOf(domainCandidates) / 3), sampler.Near(CountOf(domainChecks) / 3));

    /// <summary>
    /// Adds states at every scale from the given extent up, if that is far smaller than this set's. Whatever made LQR
    /// fail there is too narrow for the set's own states to meet.
    /// </summary>
    public void CoverScalesFrom(double innerExtent)
    {
        for (double scale = innerExtent; scale < SmallestCoveredScale * extent; scale *= 2)
        {
            DomainSampler inner = new(plant, context.Options.Seed, scale);
            Add(inner.Uniform(CandidatesPerScale), inner.Uniform(ChecksPerScale));
        }
    }

    /// <summary>Makes fewer runs from now on, if the given ones were long.</summary>
    public void AdaptTo(LoopRun[] runs)
    {
        double share = Math.Max(LeastRunShare, StepsOfSlowRun / runs.Average(run => run.Steps));
        if (share < RunShare / 2)
        {
            RunShare = share;
            DrawStarts();
        }
    }

    /// <summary>Runs a policy from the starts, and takes in the paths that arrive.</summary>
    public LoopRun[] Follow(StateFunction policy)
    {
        bool follows = context.Options.FollowTrajectories;
        double[][] starts = follows ? [.. Starts, .. outerStarts] : Starts;
        LoopRun[] runs = LoopRunner.RunAll(new(plant, policy), starts, RunTolerance, context.Cancellation, follows);

        // The domain's own states stay the majority, since that is where the controller is judged.
        pathCandidates = Renewed(pathCandidates, runs.Where((_, k) => !IsHeldOut(k)), CountOf(domainCandidates) / 2);
        pathChecks = Renewed(pathChecks, runs.Where((_, k) => IsHeldOut(k)), CountOf(domainChecks) / 4);
        Candidates = Shuffled([.. domainCandidates, .. pathCandidates]);
        Checks = [.. domainChecks, .. pathChecks];
        return runs[..Starts.Length];
    }

    private void Add(double[] candidates, double[] checks)
    {
        domainCandidates = [.. domainCandidates, .. candidates];
        domainChecks = [.. domainChecks, .. checks];
        Candidates = Shuffled([.. Candidates, .. candidates]);
        Checks = [.. Checks, .. checks];
    }

    [MemberNotNull(nameof(Starts), nameof(outerStarts))]
    private void DrawStarts()
    {
        Starts = sampler.Starts(Math.Max(LeastRuns, (int)(RunShare * UsualRuns)));
        outerStarts = [.. Enumerable.Range(1, OuterShells).SelectMany(StartsOnShell)];
    }

    private double[][] StartsOnShell(int shell)
    {
        double shellExtent = extent * (1 + Overshoot * shell / OuterShells);
        int count = Math.Max(LeastRunsPerShell, Starts.Length / (4 * OuterShells));
        return new DomainSampler(plant, context.Options.Seed + shell, shellExtent).Starts(count);
    }

    // Every third run from the domain goes to the checks, but no corner: nothing else covers a corner's path.
    private bool IsHeldOut(int run) => run % 3 == 0 && run >= Starts.Length / 4 && run < Starts.Length;

    // Earlier paths keep up to a third of the room, since the next policy may return to them.
    private double[] Renewed(double[] earlier, IEnumerable<LoopRun> runs, int room)
    {
        double[][] fresh = [.. runs.Where(run => run.Arrived).SelectMany(StatesOutside)];
        random.Shuffle(fresh);
        int freshRoom = Math.Max(2 * room / 3, room - CountOf(earlier));
        return [.. fresh.Take(freshRoom).SelectMany(state => state).Concat(earlier).Take(room * plant.N)];
    }

    private IEnumerable<double[]> StatesOutside(LoopRun run) => run.Path.Chunk(plant.N).Skip(1).Where(IsOutside);

    private bool IsOutside(double[] state)
    {
        double[] offset = plant.Offsets(state);
        for (int i = 0; i < offset.Length; i++)
        {
            offset[i] /= extent;
        }

        return plant.DistanceOutside(offset) > 0;
    }

    private double[] Shuffled(double[] states)
    {
        int[] order = [.. Enumerable.Range(0, CountOf(states))];
        random.Shuffle(order);
        return Spans.Gather(states, plant.N, order);
    }

    private int CountOf(double[] states) => states.Length / plant.N;
}
