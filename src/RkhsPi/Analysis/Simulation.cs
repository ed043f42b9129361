using RkhsPi.Analysis;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi;

/// <summary>One instant of a trajectory.</summary>
public sealed class TrajectoryPoint
{
    internal TrajectoryPoint(double time, double[] state, double[] input, double cost) => (Time, State, Input, Cost) = (time, state.AsReadOnly(), input.AsReadOnly(), cost);

    /// <summary>The time since the start.</summary>
    public double Time { get; }

    /// <summary>The state. Angles are not wrapped.</summary>
    public IReadOnlyList<double> State { get; }

    /// <summary>The input.</summary>
    public IReadOnlyList<double> Input { get; }

    /// <summary>The cost so far.</summary>
    public double Cost { get; }
}

/// <summary>Settings of a closed-loop simulation.</summary>
public sealed record SimulationOptions
{
    /// <summary>The time to simulate. The default is long enough for the state to settle.</summary>
    public double? Duration { get; init; }

    /// <summary>The sample period, over which each input is held. The default is continuous feedback.</summary>
    public double? Period { get; init; }
}

/// <summary>How a simulation ended.</summary>
public enum SimulationStatus
{
    /// <summary>At the end, every state is within 0.1% of the domain's half-width of the set-point.</summary>
    Arrived = 0,

    /// <summary>The time ran out elsewhere.</summary>
    NotArrived = 1,

    /// <summary>The state blew up, chattered or reached a place where the model is not finite. The points end before that.</summary>
    Diverged = 2,
}

/// <summary>A closed-loop run of the problem's own model. Stiff models are detected and integrated implicitly.</summary>
public sealed class Simulation
{
    private const int Intervals = 500, MaxSamples = 1_000_000, MaxStepsPerInterval = 20_000;

    private Simulation(SimulationStatus status, List<TrajectoryPoint> points, int fallbacks) => (Status, Points, FallbackCount) = (status, points.AsReadOnly(), fallbacks);

    /// <summary>How the run ended.</summary>
    public SimulationStatus Status { get; }

    /// <summary>One point per sample, or 501 evenly spaced ones under continuous feedback. All are finite.</summary>
    public IReadOnlyList<TrajectoryPoint> Points { get; }

    /// <summary>At how many of the points the controller fell back to LQR.</summary>
    public int FallbackCount { get; }

    /// <summary>The accumulated cost at the last point.</summary>
    public double Cost => Points[^1].Cost;

    /// <summary>Simulates a controller from a state.</summary>
    public static Simulation Run(Controller controller, ReadOnlySpan<double> start, SimulationOptions? options = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(controller);
        return Run(controller, controller.Evaluate, start, options, cancellation);
    }

    /// <summary>Simulates the limited LQR law of a controller's problem.</summary>
    internal static Simulation RunLqr(Controller controller, ReadOnlySpan<double> start, SimulationOptions options, CancellationToken cancellation) => Run(controller, (state, input) =>
    {
        controller.Lqr.Input(state, input);
        return ControlStatus.LqrFallback;
    }, start, options, cancellation);

    private static Simulation Run(Controller controller, Func<ReadOnlySpan<double>, Span<double>, ControlStatus> law, ReadOnlySpan<double> start, SimulationOptions? options, CancellationToken cancellation)
    {
        Plant plant = controller.Plant;
        Guard.Length(start, plant.N);
        Guard.Finite(start);
        double? period = options?.Period is double given ? Guard.Positive(given, "The period") : null;
        double duration = Guard.Positive(options?.Duration ?? SettlingTime(controller, start.ToArray(), period, cancellation), "The time"), spacing = period ?? duration / Intervals;
        double count = Math.Max(1, Math.Ceiling(duration / spacing - 1e-9));
        if (count > MaxSamples)
        {
            throw new ArgumentException(Invariant($"A time of {duration:G4} at this period takes {count:G4} samples, past the limit of {MaxSamples}."));
        }

        double[] y = [.. start, 0], held = new double[plant.M];
        Ode ode = ClosedLoop.Integrator(plant, period is null ? (state, input) => law(state, input) : (_, input) => held.CopyTo(input), start, 1e-9);
        List<TrajectoryPoint> points = [];
        (double time, int fallbacks) = (0, 0);
        for (int k = 0; ; k++)
        {
            fallbacks += law(y.AsSpan(0, plant.N), held) == ControlStatus.LqrFallback ? 1 : 0;
            points.Add(new(time, y[..^1], [.. held], y[^1]));
            if (k == count)
            {
                return new(ClosedLoop.HasArrived(plant, y) ? SimulationStatus.Arrived : SimulationStatus.NotArrived, points, fallbacks);
            }

            ode.Restart();
            double end = k + 1 == count ? duration : (k + 1) * spacing;
            for (int steps = 0; time < end; steps++)
            {
                cancellation.ThrowIfCancellationRequested();
                if (steps > MaxStepsPerInterval || !ode.Step(y, ref time, end) || !(ClosedLoop.Distance(plant, y) < 1e12) || !double.IsFinite(y[^1]))
                {
                    return new(SimulationStatus.Diverged, points, fallbacks);
                }
            }
        }
    }

    // Half as long again as continuous feedback takes to arrive, rounded up to two digits or to whole samples.
    private static double SettlingTime(Controller controller, double[] start, double? period, CancellationToken cancellation)
    {
        LoopRun run = ClosedLoop.Run(controller.Plant, controller.Input, start, 1e-6, record: false, cancellation);
        double time = Math.Max(run.Arrived ? 1.5 * run.Time : 0, 10 / controller.Plant.Linear.DecayRate);
        double unit = period ?? Math.Pow(10, Math.Floor(Math.Log10(time)) - 1);
        return Math.Max(period is null ? 1 : 20, Math.Ceiling(time / unit)) * unit;
    }
}
