using System.Collections.Concurrent;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.Trajectories;

/// <summary>
/// Finds optimal trajectories from many starts of one problem, on all cores. Results do not depend on the threads.
/// </summary>
internal sealed class TrajectorySearch
{
    /// <summary>About how much effort one core of a desktop processor spends in a second.</summary>
    public const double EffortPerSecond = 1.7e9;

    private readonly Func<PackModel> createModel;
    private readonly ConcurrentBag<TrajectoryOptimizer> idle = [];
    private readonly (int Forward, int Backward) effortPerStep;
    private long effort;

    public TrajectorySearch(Plant nominal)
    {
        Nominal = nominal;
        Scales = new TimeScales(nominal);
        createModel = PackModel.Factory(nominal);
        effortPerStep = IterativeLqr.EffortPerStep(nominal, createModel());
    }

    public Plant Nominal { get; }

    /// <summary>Unless these are workable, a search takes very long and finds nothing that arrives.</summary>
    public TimeScales Scales { get; }

    /// <inheritdoc cref="IterativeLqr.Effort"/>
    public long Effort => Interlocked.Read(ref effort);

    /// <summary>About how many seconds of one core one step of one start takes.</summary>
    public double SecondsPerStep => effortPerStep.Forward / EffortPerSecond / Packs.Lanes;

    /// <summary>About how many seconds of one core an attempt from a good guess takes, for so many starts.</summary>
    public double EstimatedSeconds(int starts)
    {
        const double TimeConstants = 5;
        const double Iterations = 6;
        double steps = TimeConstants * Scales.TimeConstant / Scales.UsualStep;
        double packs = Math.Ceiling((double)starts / Packs.Lanes);
        return packs * Iterations * steps * (effortPerStep.Forward + effortPerStep.Backward) / EffortPerSecond;
    }

    /// <summary>Eight copies of the plant, for one thread.</summary>
    public PackPlant CreatePlant() => new(Nominal, createModel());

    public OptimalTrajectory[] Solve(Start[] starts, SearchPlan plan, CancellationToken cancellation) =>
        Solve(starts, plan, (_, trajectory) => trajectory, cancellation);

    /// <summary>
    /// Keeps only what a function makes of each start's index and trajectory. That function runs on any thread.
    /// </summary>
    public T[] Solve<T>(
        Start[] starts, SearchPlan plan, Func<int, OptimalTrajectory, T> keep, CancellationToken cancellation)
    {
        T[] results = new T[starts.Length];
        Workers.ForRanges(starts.Length, Packs.Lanes, Nominal.Problem.IsThreadSafe, (from, to) =>
        {
            TrajectoryOptimizer optimizer = TakeOptimizer();
            long before = optimizer.Effort;
            Random random = new(unchecked(plan.Seed * 100_003 + from));
            OptimalTrajectory[] found = optimizer.Solve(starts.AsSpan(from..to), plan, random, cancellation);
            Interlocked.Add(ref effort, optimizer.Effort - before);
            idle.Add(optimizer);
            for (int k = from; k < to; k++)
            {
                results[k] = keep(k, found[k - from]);
            }
        });
        return results;
    }

    private TrajectoryOptimizer TakeOptimizer() =>
        idle.TryTake(out TrajectoryOptimizer? spare) ? spare : new TrajectoryOptimizer(CreatePlant(), Scales);
}
