using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Trajectories;

namespace RkhsPi.PolicyFit;

/// <summary>One quick closed-loop run.</summary>
/// <param name="Arrives">Whether it ends where LQR is in charge.</param>
/// <param name="Cost">Its cost, with LQR's for the last stretch.</param>
/// <param name="LimitExcess">The largest share by which it passes a state limit.</param>
/// <param name="Grazes">
/// Whether it comes near a state limit, or passes it. Such runs are far more common than failures, and warn of them.
/// </param>
/// <param name="Visited">
/// A few of its states, spread evenly over its time, or over the approach to the limit that it grazes.
/// </param>
internal sealed record TrialRun(bool Arrives, double Cost, double LimitExcess, bool Grazes, double[][] Visited)
{
    /// <summary>
    /// A run grazes a limit from this share of its distance on, which is half the margin that trajectories keep.
    /// </summary>
    public const double GrazingExcess = -0.012;

    public bool Succeeds => Arrives && LimitExcess <= Limit.Tolerance;
}

/// <summary>
/// Runs a law from many starts, eight at a time with a fixed step. That is far cheaper than the verification's runs, and
/// accurate enough to tell the better of two laws.
/// </summary>
/// <param name="search">The search, which knows the plant and its time scales.</param>
/// <param name="arrivedValue">LQR's value at which a run has arrived.</param>
internal sealed class TrialRuns(TrajectorySearch search, double arrivedValue)
{
    private const int StatesKept = 8;

    // What makes a run graze a limit happens within so many time constants before it.
    private const double ApproachTimeConstants = 1;

    // A run this many half-widths out is lost.
    private const double Escaped = 100;

    // A fitted law is steeper than LQR, most of all along a state limit, so it runs at shorter steps.
    private const double StepShare = 0.7;
    private const double StepShareWithLimits = 0.2;

    private readonly TimeGrid grid = CreateGrid(search);
    private readonly ConcurrentBag<Runner> idle = [];

    /// <summary>About how many seconds of one core a run of a given duration takes.</summary>
    public double EstimatedSeconds(double duration)
    {
        const double SecondsPerCall = 1.5e-7;
        double secondsPerStep = SecondsPerCall * Math.Max(1, search.Nominal.N / 4.0) + search.SecondsPerStep;
        return grid.StepsFor(duration) * secondsPerStep;
    }

    /// <summary>Runs that take longer than the given time are lost.</summary>
    public TrialRun[] Run(ControlLaw law, Start[] starts, double mostTime, CancellationToken cancellation)
    {
        TrialRun[] runs = new TrialRun[starts.Length];
        int mostSteps = grid.StepsFor(mostTime);
        Workers.ForRanges(starts.Length, Packs.Lanes, search.Nominal.Problem.IsThreadSafe, (from, to) =>
        {
            cancellation.ThrowIfCancellationRequested();
            Runner runner = idle.TryTake(out Runner? spare) ? spare : CreateRunner();
            runner.Run(law, starts.AsSpan(from..to), mostSteps);
            Random random = new(from);
            for (int k = from; k < to; k++)
            {
                runs[k] = runner.Result(k - from, random);
            }

            idle.Add(runner);
        });
        return runs;
    }

    private Runner CreateRunner()
    {
        int approachSteps = grid.StepsFor(ApproachTimeConstants * search.Scales.TimeConstant);
        return new Runner(search.CreatePlant(), grid, arrivedValue, approachSteps);
    }

    private static TimeGrid CreateGrid(TrajectorySearch search)
    {
        double step = StepShare * search.Scales.LoopStep;
        if (search.Nominal.Limits.Any)
        {
            step = Math.Min(step, StepShareWithLimits * search.Scales.UsualStep);
        }

        // A held input needs no steps shorter than its sample for the law's sake.
        step = Math.Max(step, Math.Min(search.Nominal.SampleTime ?? 0, search.Scales.UsualStep));
        return new TimeGrid(step, step, step, search.Nominal.SampleTime);
    }

    private sealed class Runner(PackPlant plant, TimeGrid grid, double arrivedValue, int approachSteps)
    {
        private readonly NodeTable states = new(plant.N);
        private readonly AlignedArray<Pack> halfway = new(plant.N);
        private readonly AlignedArray<Pack> input = new(plant.M);
        private Pack cost;
        private Pack excess;
        private Pack arrived;
        private Pack startExcess;
        private Pack steps;

        // The step after which the run was nearest to a limit, or first beyond it.
        private Pack nearestStep;

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void Run(ControlLaw law, ReadOnlySpan<Start> starts, int mostSteps)
        {
            states.Reserve(mostSteps + 1);
            plant.Load(starts, states[0]);
            cost = arrived = steps = nearestStep = Pack.Zero;
            excess = plant.LargestExcess(states[0], plant.Holding, Packs.Of(double.NegativeInfinity));
            startExcess = excess;
            Pack stateCost = plant.StateCost(states[0]);
            Pack running = Pack.AllBitsSet;
            for (int node = 0; node < mostSteps && Packs.Any(running); node++)
            {
                Span<Pack> next = states[node + 1];
                if (grid.Decides(node))
                {
                    plant.Ask(law, running, states[node], input);
                }

                plant.Step(states[node], input, grid.Step(node), halfway, next);
                Packs.CopyWhere(~running, plant.Setpoint, next);
                cost += running & plant.StepCost(input, grid.Step(node), halfway, next, ref stateCost);
                steps += running & Pack.One;
                Pack inStep = plant.LargestExcess(halfway, input, plant.LargestExcess(next, input, excess));
                Pack larger = Packs.Select(running, inStep, excess);
                Pack isNearer = Packs.Below(excess, Packs.Min(larger, Packs.Of(Limit.Tolerance)));
                nearestStep = Packs.Select(isNearer, steps, nearestStep);
                excess = larger;

                Pack value = plant.LqrValue(next);
                Pack arrives = running & Packs.Below(value, Packs.Of(arrivedValue));
                cost += arrives & value;
                arrived |= arrives;
                running &= ~arrives & Packs.Below(plant.Distance(next), Packs.Of(Escaped));
            }
        }

        public TrialRun Result(int lane, Random random)
        {
            bool grazes = excess[lane] > Math.Max(TrialRun.GrazingExcess, startExcess[lane] + Limit.Tolerance);
            double last = grazes ? nearestStep[lane] : steps[lane];
            double first = grazes ? Math.Max(0, last - approachSteps) : 0;
            double shift = random.NextDouble();
            double[][] visited = new double[StatesKept][];
            for (int k = 0; k < visited.Length; k++)
            {
                visited[k] = new double[plant.N];
                int node = (int)double.Lerp(first, last, (k + shift) / StatesKept);
                Packs.Read(states[node - node % grid.StepsPerInput], lane, visited[k]);
            }

            return new TrialRun(Packs.Holds(arrived, lane), cost[lane], excess[lane], grazes, visited);
        }
    }
}
