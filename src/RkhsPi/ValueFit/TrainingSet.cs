using RkhsPi.Analysis;
using RkhsPi.Numerics;
using RkhsPi.Problems;

namespace RkhsPi.ValueFit;

/// <summary>
/// The states that synthesis fits on and checks at, for the domain or for a copy of it shrunk toward the set-point.
/// The value at a state depends on the whole trajectory from it, so where trajectories leave the domain, a small
/// residual inside it says little. The set therefore takes in the paths of closed-loop runs.
/// </summary>
internal sealed class TrainingSet
{
    // Some runs start up to this much further out, so that the paths from the domain have trained states on both sides.
    // Much further out, paths meet kinks of the value function that the domain's own never do.
    private const double Overshoot = 0.02;

    private const double RunTolerance = 1e-5;

    private readonly Plant plant;
    private readonly Random random;
    private readonly DomainSampler sampler;
    private readonly double[][] outerStarts;
    private readonly bool follows;
    private double[] domainCandidates, domainChecks;
    private double[][] pathCandidates = [], pathChecks = [];

    /// <param name="plant">The plant.</param>
    /// <param name="options">The seed, and whether to follow trajectories.</param>
    /// <param name="maxCenters">The budget that the set must be large enough for.</param>
    /// <param name="extent">The share of the domain's size to cover.</param>
    public TrainingSet(Plant plant, SolverOptions options, int maxCenters, double extent)
    {
        (this.plant, random, follows, Extent) = (plant, new(options.Seed), options.FollowTrajectories, extent);
        sampler = new(plant, options.Seed, extent);
        int count = Math.Max(3000, 8 * maxCenters), checkCount = plant.N <= 2 ? 600 : 1500, runs = plant.N > 12 ? 48 : plant.N > 2 ? 256 : 80;
        domainCandidates = [.. sampler.Uniform(count / 2), .. sampler.Boundary(count / 3, edges: true), .. sampler.Inward(count / 6), .. sampler.Corners(64)];
        domainChecks = [.. sampler.Uniform(checkCount), .. sampler.Boundary(checkCount / 8), .. sampler.Inward(checkCount / 8)];
        Starts = sampler.Starts(runs);
        outerStarts = [.. Enumerable.Range(1, 4).SelectMany(k => new DomainSampler(plant, options.Seed + k, extent * (1 + Overshoot * k / 4)).Starts(runs / 6))];
        (Candidates, Checks, Near) = (Shuffled(domainCandidates), domainChecks, sampler.Near(300));
    }

    public double Extent { get; }

    /// <summary>The states to fit on, in random order.</summary>
    public double[] Candidates { get; private set; }

    /// <summary>Other states, to judge a fit by.</summary>
    public double[] Checks { get; private set; }

    /// <summary>States close to the set-point. They take no part in a fit, but show whether it has missed something there.</summary>
    public double[] Near { get; }

    public double[][] Starts { get; }

    /// <summary>Adds candidates and checks close to the set-point.</summary>
    public void CoverSetpoint()
    {
        double[] candidates = sampler.Near(domainCandidates.Length / plant.N / 3), checks = sampler.Near(domainChecks.Length / plant.N / 3);
        (domainCandidates, domainChecks) = ([.. domainCandidates, .. candidates], [.. domainChecks, .. checks]);
        (Candidates, Checks) = (Shuffled([.. Candidates, .. candidates]), [.. Checks, .. checks]);
    }

    /// <summary>Runs a policy from the starts, and takes in the paths that arrive. Earlier paths stay while there is room.</summary>
    public LoopRun[] Follow(StateFunction policy, CancellationToken cancellation)
    {
        LoopRun[] runs = ClosedLoop.RunAll(plant, policy, follows ? [.. Starts, .. outerStarts] : Starts, RunTolerance, follows, cancellation);
        double[][] Update(double[][] earlier, bool forChecks, int most)
        {
            // Every third run from the domain is held out, but no corner: nothing else covers a corner's path.
            double[][] fresh = [.. runs.Where((run, k) => run.Arrived && (k % 3 == 0 && k >= Starts.Length / 4 && k < Starts.Length) == forChecks).SelectMany(Outside)];
            random.Shuffle(fresh);
            return [.. fresh.Take(Math.Max(2 * most / 3, most - earlier.Length)).Concat(earlier).Take(most)];
        }

        (pathCandidates, pathChecks) = (Update(pathCandidates, false, domainCandidates.Length / plant.N / 2), Update(pathChecks, true, domainChecks.Length / plant.N / 4));
        Candidates = Shuffled([.. domainCandidates, .. pathCandidates.SelectMany(state => state)]);
        Checks = [.. domainChecks, .. pathChecks.SelectMany(state => state)];
        return runs[..Starts.Length];
    }

    private IEnumerable<double[]> Outside(LoopRun run) => run.Path.Chunk(plant.N).Skip(1).Where(state =>
    {
        double[] offset = plant.Offsets(state);
        for (int i = 0; i < offset.Length; i++)
        {
            offset[i] /= Extent;
        }

        return plant.DistanceOutside(offset) > 0;
    });

    private double[] Shuffled(double[] states)
    {
        int[] order = [.. Enumerable.Range(0, states.Length / plant.N)];
        random.Shuffle(order);
        return Spans.Gather(states, plant.N, order);
    }
}
