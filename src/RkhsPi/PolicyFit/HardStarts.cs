using RkhsPi.Fitting;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Trajectories;
using RkhsPi.Verification;

namespace RkhsPi.PolicyFit;

/// <summary>
/// Finds feasible starts from which a law fails or nearly meets a singularity, on the boundary of a domain that is a little
/// too wide.
/// </summary>
internal sealed class HardStarts(SynthesisContext context, TrainingData data)
{
    private const double Extent = 1.1;

    // As many runs as take about this many seconds of one core on a small plant, up to a limit. Half are the search's.
    private const double Seconds = 1;
    private const int MostRuns = 16_384;

    // For so many of them, one line is searched for an edge between two routes, and one for that of the limits.
    private const int RunsPerEdge = 16;
    private const int LeastLines = 128;

    // Of the failures, so many are looked into, and so many seconds of one core may go to that.
    private const int MostFailures = 128;
    private const double SearchSeconds = 0.5;

    // A run that goes this share of the way from its bound to a singularity arrives only by luck.
    private const double NearMiss = 0.7;

    private const int SeedStream = 0x4A2D_0000;

    private readonly Random random = new(context.Options.Seed ^ SeedStream);

    public Start[] Find(ControlLaw law)
    {
        LoopRun[] Run(Start[] starts) => data.Runner.Run(law, starts, data.Patience, context.Cancellation);
        double seconds = Seconds * PolicyFitter.EffortFactor(context.Plant);
        int runs = (int)Math.Min(seconds / data.Runner.EstimatedSeconds(data.UsualDuration), MostRuns);
        Start[] starts = new StartSampler(context.Plant, random.Next()).Boundary(runs / 2, Extent - 1);
        Trial[] sampled = Trial.Of(starts, Origin.Sampled, Run(starts));
        int seed = random.Next();
        Trial[] tried =
        [
            .. sampled,
            .. new WorstCaseSearch(Run, Extent, seed).From(sampled, runs / 2),
            .. new EdgeTracker(seed).From(sampled, runs / RunsPerEdge, Run, Run),
        ];

        // Wherever the law has brought a run back from, it must not give way to LQR.
        foreach (Trial trial in tried.Where(trial => trial.Run.Succeeded))
        {
            data.Cover(trial.Start.Plant, [.. trial.Run.Path]);
        }

        // Other starts from which the law breaks a limit are mostly hopeless.
        FeasibilitySearch feasibility = new(data.Search, law, seed, context.Cancellation);
        Trial[] onEdge = new WeakEdgeSearch(Run, feasibility, seed).From(sampled, Math.Max(runs / RunsPerEdge, LeastLines));

        // Beyond the domain, a limit soon cannot be kept by any law, so only arrival is asked there.
        bool Counts(Trial trial) => trial.Start.IsInDomain || trial.Run.KeepsLimits;
        Trial[] failed = [.. tried.Where(trial => !trial.Run.Succeeded && Counts(trial))];
        random.Shuffle(failed);
        int most = Math.Min(MostFailures, data.Affordable(SearchSeconds));
        failed = [.. onEdge.Where(Counts).Take(most), .. failed.Take(most)];

        SearchPlan plan = SearchPlan.ForFeasibility(law, random.Next());
        OptimalTrajectory[] found = data.Search.Solve([.. failed.Select(trial => trial.Start)], plan, context.Cancellation);

        // The verdict excuses a slight excess from a marginal start. Aiming at none leaves room for what no search meets.
        IEnumerable<Trial> needless = failed.Where((_, k) => found[k].IsFeasible);
        Trial[] nearMisses = [.. tried.Where(trial => trial.Run is { Succeeded: true, SingularityExcess: > NearMiss })];
        random.Shuffle(nearMisses);
        return [.. needless.Concat(nearMisses.Take(most)).Select(trial => trial.Start)];
    }
}
