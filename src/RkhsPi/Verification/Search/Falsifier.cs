using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.Verification;

/// <summary>
/// Looks hard for a start from which a law fails: in very many quick runs, then by searches from the worst of them and
/// along the edges of routes and limits, and last with changes of the run-time parameters under way.
/// Whatever looks doubtful is run again accurately.
/// </summary>
internal sealed class Falsifier(QuickRunner quick, TrialRunner accurate, FeasibilitySearch feasibility, int seed)
{
    // Half of the sampled starts are uniform, and these shares lie on the boundary and at smaller scales.
    private const double BoundaryShare = 0.35;
    private const double ScaleShare = 0.15;

    // The search and the changes of parameters get these shares of the sampled runs on top.
    private const double SearchShare = 0.25;
    private const double ChangeShare = 0.1;

    // For so many sampled runs, one line is searched for an edge between two routes, and one for that of the limits.
    private const int RunsPerEdge = 80;

    // Of the starts that the short search finds blocked, so many of each doubtful kind get the whole search too.
    private const int Audited = 16;

    // This many failures decide the verdict and give the fit enough to learn from.
    private const int EnoughFailures = 64;
    private const int RunsPerBatch = 128;
    private const int RunsPerReport = 2048;

    private readonly List<Trial> trials = [];
    private int failures;

    /// <summary>The trials so far whose outcome is known.</summary>
    public IReadOnlyList<Trial> Trials => trials;

    /// <param name="runs">How many starts to sample.</param>
    /// <param name="known">The trials that were made before.</param>
    /// <param name="report">Is told the number of sampled runs that are done.</param>
    public void Run(int runs, Trial[] known, Action<int> report)
    {
        StartSampler sampler = new(accurate.Loops.NominalPlant, seed, accurate.Loops.PlantAt) { IsDense = true };
        int onBoundary = (int)(BoundaryShare * runs);
        int atScales = (int)(ScaleShare * runs);
        Sample([.. sampler.Boundary(onBoundary), .. sampler.EveryScale(atScales)], Origin.Sampled, report);
        Sample(sampler.Uniform(runs - onBoundary - atScales), Origin.Uniform, report);
        if (failures >= EnoughFailures)
        {
            return;
        }

        WorstCaseSearch search = new(quick.Run, extent: 1, seed);
        Settle(search.From(known.Concat(trials), (int)(SearchShare * runs)));
        IEnumerable<Trial> sampled = known.Concat(trials).Where(trial => trial.IsSampled);
        Settle(new EdgeTracker(seed).From(sampled, runs / RunsPerEdge, quick.Run, starts => accurate.Run(starts)));
        Settle(new WeakEdgeSearch(quick.Run, feasibility, seed).From([.. sampled], runs / RunsPerEdge));
        if (accurate.Loops.HasOpenParameters && accurate.Loops.NominalPlant.Problem.Role is not { GivenCount: 0 })
        {
            Start[] changes = ParameterChanges((int)(ChangeShare * runs));
            Settle(Trial.Of(changes, Origin.ParameterChange, quick.Run(changes)));
        }
    }

    private void Sample(Start[] starts, Origin origin, Action<int> report)
    {
        List<LoopRun> runs = [];
        foreach (Start[] batch in starts.Chunk(RunsPerReport))
        {
            report(trials.Count + runs.Count);
            runs.AddRange(quick.Run(batch));
        }

        Settle(Trial.Of(starts, origin, runs));
    }

    // A law has no memory, so a change of parameters is a start from where the plant then is: under way, or at rest.
    private Start[] ParameterChanges(int count)
    {
        Random random = new(seed);
        Trial[] sound = [.. trials.Where(trial => trial.IsSampled && trial.Run.Succeeded)];
        Start Change(Trial before, Trial after)
        {
            double[][] visited = [.. before.Run.Path.Chunk(before.Start.Plant.N)];
            bool isAtRest = visited.Length == 0 || random.Next(2) == 0;
            double[] state = isAtRest ? before.Start.Plant.Setpoint : visited[random.Next(visited.Length)];
            Plant plant = after.Start.Plant;
            return plant.Problem.Role is { GivenCount: int given }
                ? new Start(plant.At([.. plant.Parameters[..given], .. before.Start.Plant.Parameters[given..]]), state)
                : new Start(plant, state);
        }

        return sound.Length == 0 ? [] : [.. random.GetItems(sound, count).Zip(random.GetItems(sound, count), Change)];
    }

    private void Settle(Trial[] tried)
    {
        ILookup<bool, Trial> byDoubt = tried.ToLookup(IsDoubtful);
        Trial[] blocked = Blocked([.. byDoubt[true]]);
        List<Trial> settled = [.. byDoubt[false]];
        settled.AddRange(blocked.Select(trial => trial with { Feasibility = Feasibility.BlockedByLimit }));
        IEnumerable<Trial> worstFirst = byDoubt[true].Except(blocked)
            .OrderBy(trial => trial.Run.Arrived)
            .ThenByDescending(trial => trial.Run.LimitExcess);
        foreach (Trial[] batch in worstFirst.Chunk(RunsPerBatch))
        {
            // A sample that is settled only in part stands for nothing, so just its failures are kept.
            if (failures >= EnoughFailures)
            {
                IEnumerable<Trial> failed = settled.Where(trial => trial.IsFailure);
                trials.AddRange(failed.Select(trial => trial with { Origin = Origin.Search }));
                return;
            }

            // Nothing is promised of a state outside the domain from which there is no way back.
            Trial[] confirmed = [.. Confirm(batch).Where(trial => trial.Start.IsInDomain || !trial.IsInfeasible)];
            settled.AddRange(confirmed);
            failures += confirmed.Count(trial => trial.IsFailure);
        }

        trials.AddRange(settled);
    }

    private Trial[] Confirm(Trial[] doubtful)
    {
        LoopRun[] runs = quick.IsBatched
            ? accurate.Run([.. doubtful.Select(trial => trial.Start)])
            : [.. doubtful.Select(trial => trial.Run)];
        return feasibility.Classify([.. doubtful.Zip(runs, (trial, run) => trial with { Run = run })]);
    }

    private bool IsDoubtful(Trial trial)
    {
        bool comesNearLimit = trial.Run.LimitExcess > Math.Max(trial.Run.GrazingLevel, trial.Run.StartExcess);
        return !trial.Run.Succeeded || (quick.IsBatched && comesNearLimit);
    }

    // The trials that the short search shows to be infeasible. There are none if the whole search refutes it once.
    private Trial[] Blocked(Trial[] doubtful)
    {
        Trial[] beyond = [.. doubtful.Where(trial => !trial.Run.KeepsLimits)];
        Trial[] blocked =
        [
            .. beyond.Zip(feasibility.UnavoidableExcess(beyond))
                .Where(pair => pair.Second > Limit.Tolerance)
                .OrderBy(pair => pair.Second)
                .Select(pair => pair.First),
        ];

        // The short search may be wrong where it is close, and says nothing of the cause where the run does not arrive.
        IEnumerable<Trial> spread = blocked.Where((_, k) => k % Math.Max(1, blocked.Length / Audited) == 0);
        IEnumerable<Trial> astray = blocked.Where(trial => !trial.Run.Arrived).TakeLast(Audited);
        Trial[] audited = Confirm([.. blocked.Take(Audited).Union(spread).Union(astray)]);
        return audited.Any(trial => trial.IsFailure) ? [] : blocked;
    }
}
