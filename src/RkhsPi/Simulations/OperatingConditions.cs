using System.Collections.ObjectModel;

namespace RkhsPi;

/// <summary>
/// The conditions under which a controller is simulated or verified. The default is those it was made for.
/// </summary>
public sealed record OperatingConditions
{
    /// <summary>
    /// Values of run-time parameters, by name, for both the plant and the controller. One that is left out has its own
    /// value in a simulation, and covers its range in a verification.
    /// </summary>
    public IReadOnlyDictionary<string, double> Parameters { get; init; } = ReadOnlyDictionary<string, double>.Empty;

    /// <summary>
    /// Values of parameters of the simulated plant alone, by name. The controller is not told. They may be any
    /// parameters of a problem file, or the run-time parameters of a problem that was given as delegates.
    /// </summary>
    public IReadOnlyDictionary<string, double> PlantChanges { get; init; } = ReadOnlyDictionary<string, double>.Empty;

    /// <summary>
    /// The plant to simulate in place of the problem's own, in the same kind of time. It is called from several threads at
    /// once if the problem is marked thread-safe.
    /// </summary>
    public DynamicsFunction? PlantDynamics { get; init; }

    /// <summary>
    /// The time that each input takes to reach the plant. The holding input acts until the first one does.
    /// </summary>
    public double Delay { get; init; }
}
