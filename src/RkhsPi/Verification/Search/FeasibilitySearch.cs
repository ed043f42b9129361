using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Trajectories;

namespace RkhsPi.Verification;

/// <summary>
/// Finds out whether the starts from which a law fails are feasible, and if not, whether a limit is the cause. That is a
/// property of the start: the law's run serves only as a short cut to it.
/// </summary>
internal sealed class FeasibilitySearch(TrajectorySearch search, ControlLaw law, int seed, CancellationToken cancellation)
{
    // Seconds of one core, by effort, for all searches of a verification. Starts that are left over stay unknown.
    // With 20, an eight-state plant with a third of its domain beyond rescue was refused for those.
    private const double MostSeconds = 60;
    private const int StartsPerBatch = 32;

    private readonly SearchPlan plan = SearchPlan.ForFeasibility(law, seed);
    private readonly double mostEffort = search.Effort + MostSeconds * BatchedPlant.EffortPerSecond;

    private bool MayGoOn => search.Scales.AreWorkable && search.Effort < mostEffort;

    /// <summary>The trials, with the feasibility of each failed one. The last are searched first.</summary>
    public Trial[] Classify(Trial[] trials)
    {
        Trial[] results = [.. trials];

        // A run that could not be followed says nothing of its start, unless it has passed a limit by then.
        static bool HasFailed(LoopRun run) =>
            !run.KeepsLimits || run.Ending is not (RunEnding.Arrived or RunEnding.Undecided);
        bool NeedsSearch(int k) => HasFailed(trials[k].Run);
        foreach (int[] batch in Enumerable.Range(0, trials.Length).Where(NeedsSearch).Reverse().Chunk(StartsPerBatch))
        {
            Trial[] failed = [.. batch.Select(k => trials[k])];
            foreach ((int k, Trial trial) in batch.Zip(MayGoOn ? Search(failed) : failed))
            {
                results[k] = trial;
            }
        }

        return results;
    }

    /// <summary>
    /// For runs that pass a limit, the least excess that any input allows until a little after that moment. It is
    /// positive only for an infeasible start, and takes a small share of a whole search's time.
    /// </summary>
    public double[] UnavoidableExcess(Trial[] trials)
    {
        if (!search.Scales.AreWorkable)
        {
            return new double[trials.Length];
        }

        const double HorizonFactor = 1.5;
        int[] byTime = [.. Enumerable.Range(0, trials.Length).OrderBy(k => trials[k].Run.LimitTime)];
        double[] times = [.. byTime.Select(k => HorizonFactor * trials[k].Run.LimitTime + search.Scales.TimeConstant)];
        double[] excesses = search.LeastExcess([.. byTime.Select(k => trials[k].Start)], times, cancellation);
        Array.Sort(byTime, excesses);
        return excesses;
    }

    // A start that is recorded for breaking a limit was feasible then, whatever this search finds.
    private static bool WasFeasible(Trial trial) => trial.Origin == Origin.FailedBefore && trial.Run.Arrived;

    private Trial[] Search(Trial[] failed)
    {
        OptimalTrajectory[] found = search.Solve([.. failed.Select(trial => trial.Start)], plan, cancellation);
        bool IsFeasible(int k) => found[k].IsFeasible || failed[k].LqrRun.Succeeded || WasFeasible(failed[k]);

        // The state limits are the cause if the set-point can be reached without them, within the inputs' limits.
        // Only the law is sure to keep a formula of the inputs.
        bool keepInputs = search.Nominal.Limits.All.All(limit => limit.Kind != LimitKind.Input);
        bool Arrives(int k) => failed[k].Run.Arrived || (keepInputs && (found[k].Arrives || failed[k].LqrRun.Arrived));
        bool NeedsCause(int k) => !IsFeasible(k) && !Arrives(k);
        int[] doubtful = search.Nominal.Limits.Any ? [.. Enumerable.Range(0, failed.Length).Where(NeedsCause)] : [];
        Start[] starts = [.. doubtful.Select(k => failed[k].Start)];
        OptimalTrajectory[] unlimited = search.Solve(starts, plan with { IgnoresLimits = true }, cancellation);
        HashSet<int> blocked = [.. doubtful.Where((_, position) => unlimited[position].IsFeasible)];

        Feasibility Of(int k)
        {
            if (IsFeasible(k))
            {
                return Feasibility.Feasible;
            }

            return Arrives(k) || blocked.Contains(k) ? Feasibility.BlockedByLimit : Feasibility.Unreachable;
        }

        return [.. failed.Select((trial, k) => trial with { Optimal = found[k], Feasibility = Of(k) })];
    }
}
