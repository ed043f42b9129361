using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using RkhsPi.Numerics;
using RkhsPi.Problems;

namespace RkhsPi.Simulations;

/// <summary>
/// Runs a law from many starts, eight at a time with a fixed step. That is far cheaper than <see cref="LoopRunner"/>, and
/// accurate enough to tell the better of two laws. A run's path is a few states, spread evenly over its time, or over its
/// approach to a limit that it grazes.
/// </summary>
/// <param name="batched">The plant and its time scales.</param>
/// <param name="period">The time for which each input is held, in place of the plant's sample time.</param>
internal sealed class BatchRunner(BatchedPlant batched, double? period = null)
{
    private const int StatesKept = 8;

    // What makes a run graze a limit happens within so many time constants before it.
    private const double ApproachTimeConstants = 1;

    // A run is lost once a state is so many of its usual sizes out.
    private const double Escaped = 100;

    // An input that rests on its limit leaves the plant to settle at its own pace, which may be far below LQR's. So a
    // run gets its time again, up to so often, whenever LQR's value has fallen by this factor within it.
    private const int MostExtensions = 8;
    private const double RequiredFall = 10;

    // A fitted law is steeper than LQR, most of all along a state limit, so it runs at shorter steps.
    private const double StepShare = 0.7;
    private const double StepShareWithLimits = 0.2;

    private readonly TimeGrid grid = CreateGrid(batched, period ?? batched.Nominal.SampleTime);
    private readonly ConcurrentBag<Runner> idle = [];

    /// <summary>About how many seconds of one core a run of a given duration takes.</summary>
    public double EstimatedSeconds(double duration, double? secondsPerCall = null)
    {
        const double UsualSecondsPerCall = 1.5e-7;
        const double SecondsPerFilter = 4e-7;
        double secondsPerLaw = secondsPerCall ?? UsualSecondsPerCall * Math.Max(1, batched.Nominal.N / 4.0);
        secondsPerLaw += batched.Nominal.Limits.Any ? SecondsPerFilter : 0;
        int steps = grid.StepsFor(duration);
        double secondsPerModel = batched.StepEffort(grid.Step(steps)) / BatchedPlant.EffortPerSecond / Packs.Lanes;
        return steps * (secondsPerLaw + secondsPerModel);
    }

    /// <summary>A run that takes longer than the given time is lost, unless it keeps coming nearer.</summary>
    public LoopRun[] Run(ControlLaw law, Start[] starts, double mostTime, CancellationToken cancellation)
    {
        LoopRun[] runs = new LoopRun[starts.Length];
        int patience = grid.StepsFor(mostTime);
        Workers.ForRanges(starts.Length, Packs.Lanes, batched.Nominal.Problem.IsThreadSafe, (from, to) =>
        {
            cancellation.ThrowIfCancellationRequested();
            Runner runner = idle.TryTake(out Runner? spare) ? spare : CreateRunner();
            runner.Run(law, starts.AsSpan(from..to), patience);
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
        int approachSteps = grid.StepsFor(ApproachTimeConstants * batched.Scales.TimeConstant);
        return new Runner(batched.Create(), grid, batched.Scales, batched.Region.SettledValue, approachSteps);
    }

    private static TimeGrid CreateGrid(BatchedPlant batched, double? period)
    {
        double step = StepShare * batched.Scales.LoopStep;
        if (batched.Nominal.Limits.Any)
        {
            step = Math.Min(step, StepShareWithLimits * batched.Scales.UsualStep);
        }

        // A held input needs no steps shorter than its sample for the law's sake. A limit must be watched in between.
        double heldStep = batched.Nominal.Limits.Any ? batched.Scales.UsualStep : batched.Scales.HeldStep;
        step = Math.Max(step, Math.Min(period ?? 0, heldStep));

        // By Simpson's rule, the first steps may be twice those of a trajectory.
        double first = batched.Scales.HasCostlyTransient ? Math.Min(2 * batched.Scales.FirstStep, step) : step;
        return new TimeGrid(first, step, step, period);
    }

    private sealed class Runner(PackPlant plant, TimeGrid grid, TimeScales scales, double arrivedValue, int approachSteps)
    {
        private readonly NodeTable states = new(plant.N);
        private readonly PackLoop loop = plant.Loop;
        private readonly PackLimits limits = plant.Limits;
        private readonly StepPeaks peaks = new(plant.Limits, isSmooth: !plant.Nominal.IsMap && !scales.IsStiff);
        private readonly double[] stateSizes = scales.StateSizes;
        private Pack cost;
        private Pack excess;
        private Pack singularityExcess;
        private Pack arrived;

        // The lanes that have passed a limit beyond which there is no way back.
        private Pack stuck;
        private Pack startExcess;
        private Pack steps;

        // The step after which the run was nearest to a limit, or first beyond it.
        private Pack nearestStep;

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void Run(ControlLaw law, ReadOnlySpan<Start> starts, int patience)
        {
            states.Reserve(patience + 1);
            loop.Begin(starts);
            Packs.Copy(loop.State, states[0]);
            cost = arrived = stuck = steps = nearestStep = Pack.Zero;
            peaks.Begin(states[0], plant.Holding);
            excess = limits.Largest(peaks.AtEnd, statesOnly: true);
            startExcess = excess;
            singularityExcess = Packs.Of(double.NegativeInfinity);
            Pack stateCost = plant.StateCost(states[0]);
            Pack earlierValue = plant.LqrValue(states[0]);
            for (int node = 0; node < MostExtensions * patience && Packs.Any(loop.Running); node++)
            {
                states.Reserve(node + 2);
                Pack running = loop.Running;
                Span<Pack> next = states[node + 1];
                if (grid.Decides(node))
                {
                    loop.Ask(law);
                    if (plant.Nominal.Limits.AnyMixed)
                    {
                        WatchLimits(limits.Excesses(loop.State, loop.Input));
                    }
                }

                loop.Step(grid.Step(node));
                Packs.Copy(loop.State, next);
                cost += running & plant.StepCost(loop.Input, grid.Step(node), loop.Halfway, next, ref stateCost);
                steps += running & Pack.One;
                peaks.Follow(loop.Halfway, next, loop.Input);
                WatchLimits(peaks.Within);
                WatchLimits(peaks.AtEnd, statesOnly: plant.Nominal.IsMap);

                Pack value = plant.LqrValue(next);
                Pack arrives = running & (Packs.Below(value, Packs.Of(arrivedValue)) | IsAtRest(next));
                cost += arrives & value;
                arrived |= arrives;
                loop.KeepRunning(~arrives & ~stuck & Packs.Below(plant.Distance(next, stateSizes), Packs.Of(Escaped)));
                if ((node + 1) % patience == 0)
                {
                    loop.KeepRunning(Packs.Below(RequiredFall * value, earlierValue));
                    earlierValue = value;
                }
            }
        }

        // With its set-point on a limit, a run may come to rest a hair off.
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private Pack IsAtRest(ReadOnlySpan<Pack> state) => plant.Nominal.Limits.AnyTouched
            ? Packs.Below(plant.Distance(state, plant.Nominal.HalfWidths), Packs.Of(Limit.Tolerance / 2))
            : Pack.Zero;

        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        private void WatchLimits(ReadOnlySpan<Pack> each, bool statesOnly = false)
        {
            Pack larger = Packs.Select(loop.Running, Packs.Max(limits.Largest(each, statesOnly), excess), excess);
            Pack isNearer = Packs.Below(excess, Packs.Min(larger, Packs.Of(Limit.Tolerance)));
            nearestStep = Packs.Select(isNearer, steps, nearestStep);
            excess = larger;
            for (int k = 0; k < limits.OwnCount; k++)
            {
                stuck |= limits.All[k].IsImplied ? Packs.Below(Packs.Of(Limit.Tolerance), each[k]) : Pack.Zero;
            }

            Pack ofCautions = Packs.Max(limits.LargestOfCautions(each), singularityExcess);
            singularityExcess = Packs.Select(loop.Running, ofCautions, singularityExcess);
        }

        public LoopRun Result(int lane, Random random)
        {
            bool hasArrived = Packs.Holds(arrived, lane);
            RunEnding ending = hasArrived ? RunEnding.Arrived : RunEnding.Undecided;
            double total = hasArrived ? cost[lane] : double.PositiveInfinity;
            LoopRun run = new(ending, total, grid.TimeAt((int)steps[lane]), new List<double>(StatesKept * plant.N))
            {
                LimitExcess = excess[lane],
                Tolerance = plant.Nominal.Limits.Tolerance,
                LimitTime = grid.TimeAt((int)nearestStep[lane]),
                StartExcess = startExcess[lane],
                SingularityExcess = singularityExcess[lane],
            };
            double last = run.Grazes ? nearestStep[lane] : steps[lane];
            double first = run.Grazes ? Math.Max(0, last - approachSteps) : 0;
            double shift = random.NextDouble();
            Span<double> state = stackalloc double[plant.N];
            for (int k = 0; k < StatesKept; k++)
            {
                int node = grid.NodeAt(double.Lerp(grid.TimeAt((int)first), grid.TimeAt((int)last), (k + shift) / StatesKept));
                Packs.Read(states[node - node % grid.StepsPerInput], lane, state);
                run.Path.AddRange(state);
            }

            return run;
        }
    }
}
