using System.Runtime.CompilerServices;
using RkhsPi.Feedback;
using RkhsPi.Margins;
using RkhsPi.Numerics;
using RkhsPi.Problems;

namespace RkhsPi.Simulations;

/// <summary>Follows a loop from one start after another, until each run is known to arrive or to be lost.</summary>
internal sealed class LoopRunner
{
    /// <summary>A batch of this many runs leaves each only the least effort.</summary>
    public const int LargeBatch = 1000;

    // All runs of a batch share BatchEffort steps, which bounds its time at a few seconds. One run gets at most
    // MaxEffort, which is enough for some thousands of swings.
    private const int BatchEffort = 1_500_000;
    private const int MaxEffort = 200_000;

    // A step between samples may count for next to no effort, so steps are limited too: to this many per unit of effort.
    private const int StepsPerEffort = 50;

    // Most runs arrive within this effort. One that lingers is watched for laps, and may end anywhere in the
    // terminal set.
    private const int UsualEffort = 100;

    // Beyond this effort, a run's cost need only have this accuracy.
    private const int HurryEffort = 200;
    private const double HurriedTolerance = 1e-4;

    // The bound on the error of the remaining cost is seldom reached within this factor.
    private const double CostErrorSlack = 4;

    // A loop whose set-point lies on a limit is not linear at any scale, and may come to rest a hair off. It has arrived
    // once it has stayed within a limit's tolerance of the set-point for so many time constants.
    private const double RestingTimeConstants = 5;

    private readonly Loop loop;
    private readonly Plant plant;
    private readonly double tolerance;
    private readonly double memory;
    private readonly int maxEffort;
    private readonly bool restsOnLimit;

    /// <param name="loop">The loop.</param>
    /// <param name="tolerance">The relative accuracy of a run's cost.</param>
    /// <param name="runs">How many runs there will be. More of them pay for a closer look at the set-point.</param>
    /// <param name="batch">How many runs share the effort with them, if there are more in other loops.</param>
    public LoopRunner(Loop loop, double tolerance, int runs, int batch = 1)
    {
        this.loop = loop;
        this.tolerance = tolerance;
        plant = loop.Plant;
        restsOnLimit = plant.Limits.AnyTouched;
        memory = loop.Delay + (loop.Period ?? 0) + (restsOnLimit ? RestingTimeConstants / plant.Linear.DecayRate : 0);
        maxEffort = Math.Clamp(BatchEffort / Math.Max(batch, runs), 2 * ProgressWatch.FirstReview, MaxEffort);
        Linear = new(loop);
        TerminalSet = new(Linear, probesPerShell: Math.Clamp(runs / 3, 6, 48));
    }

    public LinearLoop Linear { get; }

    public TerminalSet TerminalSet { get; }

    /// <summary>Whether a run's path holds the state before each step.</summary>
    public bool Records { get; init; }

    /// <summary>Runs from each start on all threads. The tolerance is the relative accuracy of each run's cost.</summary>
    public static LoopRun[] RunAll(
        Loop loop, double[][] starts, double tolerance, CancellationToken cancellation, bool record = false)
    {
        LoopRunner runner = new(loop, tolerance, starts.Length) { Records = record };
        return runner.RunAll(starts, cancellation);
    }

    public LoopRun[] RunAll(double[][] starts, CancellationToken cancellation)
    {
        LoopRun[] runs = new LoopRun[starts.Length];
        Workers.For(starts.Length, plant.Problem.IsThreadSafe, k => runs[k] = Run(starts[k], cancellation));
        return runs;
    }

    public LoopRun Run(ReadOnlySpan<double> start, CancellationToken cancellation) =>
        Run(start, double.PositiveInfinity, cancellation);

    /// <summary>Gives the run up, as undecided, once it has cost more than is of interest.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public LoopRun Run(ReadOnlySpan<double> start, double maxCost, CancellationToken cancellation)
    {
        LoopMotion motion = new(Linear, loop, start, tolerance);
        ProgressWatch watch = new(Linear, TerminalSet.NearLevel, maxEffort);
        LapTracker? laps = loop.IsInstant ? new(Linear, motion) : null;
        double startExcess = motion.Limits.Excess;
        List<double> path = [];
        RunEnding? ending = null;
        int steps = 0;
        double lastTimeAway = 0;
        for (; ending is null; steps++)
        {
            cancellation.ThrowIfCancellationRequested();
            if (Records && steps < ProgressWatch.FirstReview)
            {
                path.AddRange(motion.State);
            }

            // Inputs that are under way stem from earlier states, so those must have been in the terminal set too.
            double level = Linear.Level(motion.Scaled);
            double effort = Math.Max(watch.Effort, steps / (double)StepsPerEffort);
            bool isInSet = HasArrived(motion, level, effort);
            lastTimeAway = isInSet ? lastTimeAway : motion.Time;
            if (isInSet && motion.Time >= lastTimeAway + memory)
            {
                ending = RunEnding.Arrived;
            }
            else if (motion.Limits.Excess > Limit.Tolerance && plant.Limits.All[motion.Limits.Nearest].IsImplied)
            {
                ending = RunEnding.Stuck;
            }
            else
            {
                bool mayGoOn = steps < StepsPerEffort * maxEffort && motion.Cost <= maxCost;
                ending = mayGoOn ? Advance(motion, level, watch, laps) : RunEnding.Undecided;
            }
        }

        // A slow run inside the terminal set arrives, even if its cost is then less accurate.
        if (ending == RunEnding.Undecided && loop.Delay == 0 && IsInTerminalSet(motion.Scaled))
        {
            ending = RunEnding.Arrived;
        }

        bool arrived = ending == RunEnding.Arrived;
        double cost = arrived ? motion.Cost + Linear.CostToGo(motion.Scaled) : double.PositiveInfinity;
        return new(ending.Value, cost, motion.Time, path)
        {
            Wrapped = arrived && HasWrapped(start, motion.State),
            End = [.. motion.State],
            LimitExcess = motion.Limits.Excess,
            Tolerance = plant.Limits.Tolerance,
            NearestLimit = motion.Limits.Nearest,
            StartExcess = startExcess,
            Steps = steps,
        };
    }

    private bool IsInTerminalSet(ReadOnlySpan<double> z) =>
        double.IsFinite(TerminalSet.CostError(Linear.Level(z), looksFar: true));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static RunEnding? Advance(LoopMotion motion, double level, ProgressWatch watch, LapTracker? laps)
    {
        if (watch.Effort > HurryEffort)
        {
            motion.Hurry();
        }

        if (!motion.Step(watch.Horizon))
        {
            return RunEnding.Escaped;
        }

        if (watch.Effort > UsualEffort && laps?.Follow() == false)
        {
            return RunEnding.Cycling;
        }

        return watch.After(motion, level);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool HasArrived(LoopMotion motion, double level, double effort)
    {
        if (motion.Distance <= (restsOnLimit ? Limit.Tolerance : Linear.Depth))
        {
            return true;
        }

        double costError = TerminalSet.CostError(level, looksFar: effort > UsualEffort);
        if (double.IsInfinity(costError))
        {
            return false;
        }

        // The linear cost to go leaves out a delay, so then none of it is trusted.
        double costToGo = Linear.CostToGo(motion.Scaled);
        costError += loop.Delay > 0 ? costToGo : 0;
        double accuracy = effort > HurryEffort ? Math.Max(tolerance, HurriedTolerance) : tolerance;
        return costError <= CostErrorSlack * accuracy * (motion.Cost + costToGo);
    }

    private bool HasWrapped(ReadOnlySpan<double> start, ReadOnlySpan<double> end)
    {
        for (int i = 0; i < plant.N; i++)
        {
            double turnedAtStart = start[i] - Angle.Wrap(start[i] - plant.Setpoint[i]);
            double turnedAtEnd = end[i] - Angle.Wrap(end[i] - plant.Setpoint[i]);
            if (plant.Periodic[i] && Math.Abs(turnedAtEnd - turnedAtStart) > Math.PI)
            {
                return true;
            }
        }

        return false;
    }
}
