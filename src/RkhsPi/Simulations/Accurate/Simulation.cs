using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi;

/// <summary>How a simulation ended.</summary>
public enum SimulationStatus
{
    /// <summary>
    /// At the end, every state is within 0.1% of the domain's half-width of the set-point, and the loop goes on to
    /// converge from there. With sensors, a delay or the like, every state stays in <see cref="ChainReport.Band"/>.
    /// </summary>
    Arrived = 0,

    /// <summary>The time ran out elsewhere.</summary>
    NotArrived = 1,

    /// <summary>
    /// The state blew up, chattered or reached a place where the model is not finite. The points end before that.
    /// </summary>
    Diverged = 2,
}

/// <summary>A closed-loop run. Stiff models are detected and integrated implicitly.</summary>
public sealed class Simulation
{
    internal Simulation(
        SimulationStatus status, List<TrajectoryPoint> points, int fallbackCount, double? stateLimitExcess)
    {
        Status = status;
        Points = points.AsReadOnly();
        FallbackCount = fallbackCount;
        StateLimitExcess = stateLimitExcess;
    }

    /// <summary>How the run ended.</summary>
    public SimulationStatus Status { get; }

    /// <summary>One point per sample, or 501 evenly spaced ones under continuous feedback. All are finite.</summary>
    public IReadOnlyList<TrajectoryPoint> Points { get; }

    /// <summary>At how many of the points the controller fell back to LQR.</summary>
    public int FallbackCount { get; }

    /// <summary>
    /// The most by which a state passed one of its limits, between the points too, as a share of that limit's distance
    /// from the set-point. It is negative if the run stayed inside them, and null if the problem has none.
    /// </summary>
    public double? StateLimitExcess { get; }

    /// <summary>Whether no state passed a limit by more than 0.1% of its distance from the set-point.</summary>
    public bool KeptStateLimits => !(StateLimitExcess > Limit.Tolerance);

    /// <summary>The accumulated cost at the last point.</summary>
    public double Cost => Points[^1].Cost;

    /// <summary>Simulates a controller from a state, with any noise, estimator and delay that its problem has.</summary>
    /// <exception cref="ArgumentException">A setting is out of range, or names no parameter.</exception>
    public static Simulation Run(
        Controller controller,
        ReadOnlySpan<double> start,
        SimulationOptions? options = null,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(controller);
        return controller.Chain is null
            ? new Simulator(controller, options ?? new(), cancellation).Run(start)
            : new ChainSimulator(controller, options ?? new(), cancellation).Run(start);
    }
}
