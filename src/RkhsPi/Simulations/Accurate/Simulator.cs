using RkhsPi.Feedback;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi.Simulations;

/// <summary>Makes a <see cref="Simulation"/> by reading an accurate run at evenly spaced times.</summary>
internal sealed class Simulator
{
    private const double Tolerance = 1e-9;
    private const double ScoutTolerance = 1e-6;
    private const int ContinuousIntervals = 500;
    private const int MaxSamples = 1_000_000;

    // These bound the time of a simulation at some seconds. The steps that samples force come on top.
    private const int MaxSteps = 5_000_000;

    // The last point of a run that has arrived is this close to the set-point, in half-widths of the domain.
    private const double SettledDistance = 1e-3;

    private readonly Controller controller;
    private readonly Plant plant;
    private readonly SimulationOptions options;
    private readonly CancellationToken cancellation;
    private readonly Loop loop;
    private readonly LoopRunner scout;

    /// <param name="controller">The controller.</param>
    /// <param name="options">The conditions of the run.</param>
    /// <param name="cancellation">Cancels the run.</param>
    /// <param name="usesLqr">Whether the limited LQR law of the controller's problem acts in its place.</param>
    public Simulator(
        Controller controller, SimulationOptions options, CancellationToken cancellation, bool usesLqr = false)
    {
        this.controller = controller;
        this.options = options;
        this.cancellation = cancellation;
        LoopBuilder loops = new(controller, options.Conditions, options.Period);
        plant = loops.NominalPlant;
        loop = usesLqr ? loops.UnderLqr(plant) : loops.UnderController(plant);

        scout = new(loop, ScoutTolerance, runs: 1);
    }

    public Simulation Run(ReadOnlySpan<double> start)
    {
        Guard.Length(start, plant.N);
        Guard.Finite(start);
        double duration = Guard.Positive(options.Duration ?? DefaultDuration(start), "The time");
        double spacing = loop.Period ?? duration / ContinuousIntervals;
        int intervals = CountIntervals(duration, spacing);

        LoopMotion motion = new(scout.Linear, loop, start, Tolerance);
        List<TrajectoryPoint> points = [PointOf(motion)];
        int stepsLeft = MaxSteps + 2 * intervals;
        for (int k = 1; k <= intervals; k++)
        {
            bool hasAdvanced = motion.AdvanceTo(k == intervals ? duration : k * spacing, ref stepsLeft, cancellation);
            if (stepsLeft < 0)
            {
                throw new ArgumentException(Invariant(
                    $"The loop swings too often to be followed beyond the time {motion.Time:G3}. Choose a shorter one."));
            }

            if (!hasAdvanced)
            {
                return Result(SimulationStatus.Diverged, points, motion);
            }

            points.Add(PointOf(motion));
        }

        return Result(
            HasArrived(motion.State) ? SimulationStatus.Arrived : SimulationStatus.NotArrived, points, motion);
    }

    /// <summary>About how long a run takes to settle at the set-point, or null if it does not.</summary>
    public double? SettlingTime(ReadOnlySpan<double> start)
    {
        LoopRun run = scout.Run(start, cancellation);
        if (!run.Arrived)
        {
            return null;
        }

        // The run ended where the loop is linear, and decays at the slowest rate from there.
        double[] z = new double[plant.N];
        scout.Linear.Scale(run.End, z);
        double widening = scout.Linear.Units.Select((unit, i) => unit / plant.HalfWidths[i]).Max();
        double distance = widening * z.Max(Math.Abs);
        return run.Time + Math.Log(Math.Max(1, distance / SettledDistance)) / scout.Linear.DecayRate;
    }

    /// <summary>The largest distance of a state from the set-point, in half-widths of the domain.</summary>
    public static double Distance(Plant plant, ReadOnlySpan<double> state) =>
        plant.Offsets(state).Select((offset, i) => Math.Abs(offset) / plant.HalfWidths[i]).Max();

    public static int CountIntervals(double duration, double spacing)
    {
        double count = Math.Max(1, Math.Ceiling(duration / spacing - 1e-9));
        if (count > MaxSamples)
        {
            throw new ArgumentException(Invariant(
                $"A time of {duration:G4} at this period takes {count:G4} samples, past the limit of {MaxSamples}."));
        }

        return (int)count;
    }

    private static TrajectoryPoint PointOf(LoopMotion motion) =>
        new(motion.Time, [.. motion.State], motion.ActingInput(), motion.Cost);

    // Half as long again as the run takes to settle, rounded up to two digits or to whole samples.
    private double DefaultDuration(ReadOnlySpan<double> start)
    {
        const int LeastTimeConstants = 10;
        const int LeastSamples = 20;
        double shortest = LeastTimeConstants / plant.Linear.DecayRate;

        // A period that is far too short is refused before any run has to follow it.
        CountIntervals(shortest, loop.Period ?? shortest);
        double time = Math.Max(1.5 * (SettlingTime(start) ?? 0), shortest);
        if (loop.Period is double period)
        {
            return Math.Max(LeastSamples, Math.Ceiling(time / period)) * period;
        }

        double unit = Math.Pow(10, Math.Floor(Math.Log10(time)) - 1);
        return Math.Ceiling(time / unit) * unit;
    }

    private bool HasArrived(ReadOnlySpan<double> end) =>
        Distance(plant, end) <= SettledDistance && scout.Run(end, cancellation).Arrived;

    private Simulation Result(SimulationStatus status, List<TrajectoryPoint> points, LoopMotion motion)
    {
        double[] input = new double[plant.M];
        bool FallsBack(TrajectoryPoint point) =>
            controller.EvaluateAt([.. point.State], plant.Parameters, input) == ControlStatus.LqrFallback;
        double? excess = plant.Limits.Any ? motion.Limits.Excess.OrInfinity() : null;
        return new(status, points, points.Count(FallsBack), excess);
    }
}
