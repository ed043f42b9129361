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
    private readonly ConcurrentBag<TrajectoryOptimizer> idle = [];
    private readonly int iterationEffort;
    private long effort;

    public TrajectorySearch(Plant nominal)
    {
        Batched = new BatchedPlant(nominal);
        iterationEffort = Batched.StepEffort(Scales.LongestStep) + IterativeLqr.BackwardEffort(Batched.Create());
    }

    public BatchedPlant Batched { get; }

    public Plant Nominal => Batched.Nominal;

    /// <summary>Unless these are workable, a search takes very long and finds nothing that arrives.</summary>
    public TimeScales Scales => Batched.Scales;

    /// <inheritdoc cref="IterativeLqr.Effort"/>
    public long Effort => Interlocked.Read(ref effort);

    /// <summary>About how many seconds of one core an attempt from a good guess takes, for so many starts.</summary>
    public double EstimatedSeconds(int starts)
    {
        const double TimeConstants = 5;
        const double Iterations = 6;
        double horizon = TimeConstants * Scales.TimeConstant;
        double steps = Scales.IsStiff ? Scales.Grid(Nominal.SampleTime).StepsFor(horizon) : horizon / Scales.UsualStep;
        double packs = Math.Ceiling((double)starts / Packs.Lanes);
        return packs * Iterations * steps * iterationEffort / BatchedPlant.EffortPerSecond;
    }

    public OptimalTrajectory[] Solve(Start[] starts, SearchPlan plan, CancellationToken cancellation) =>
        Solve(starts, plan, (_, trajectory) => trajectory, cancellation);

    /// <summary>
    /// Keeps only what a function makes of each start's index and trajectory. That function runs on any thread.
    /// </summary>
    public T[] Solve<T>(
        Start[] starts, SearchPlan plan, Func<int, OptimalTrajectory, T> keep, CancellationToken cancellation)
    {
        return InPacks(starts.Length, (optimizer, from, to) =>
        {
            Random random = new(unchecked(plan.Seed * 100_003 + from));
            OptimalTrajectory[] found = optimizer.Solve(starts.AsSpan(from..to), plan, random, cancellation);
            return found.Select((trajectory, lane) => keep(from + lane, trajectory)).ToArray();
        });
    }

    /// <summary>
    /// <see cref="TrajectoryOptimizer.LeastExcess"/> for each start, over at least its own time. It is quickest if the
    /// times are in order.
    /// </summary>
    public double[] LeastExcess(Start[] starts, double[] times, CancellationToken cancellation) => InPacks(
        starts.Length,
        (optimizer, from, to) => optimizer.LeastExcess(starts.AsSpan(from..to), times[from..to].Max(), cancellation));

    private T[] InPacks<T>(int count, Func<TrajectoryOptimizer, int, int, T[]> work)
    {
        T[] results = new T[count];
        Workers.ForRanges(count, Packs.Lanes, Nominal.Problem.IsThreadSafe, (from, to) =>
        {
            TrajectoryOptimizer optimizer =
                idle.TryTake(out TrajectoryOptimizer? spare) ? spare : new(Batched.Create(), Scales);
            long before = optimizer.Effort;
            work(optimizer, from, to).CopyTo(results, from);
            Interlocked.Add(ref effort, optimizer.Effort - before);
            idle.Add(optimizer);
        });
        return results;
    }
}
