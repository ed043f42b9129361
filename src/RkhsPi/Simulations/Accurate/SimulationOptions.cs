namespace RkhsPi;

/// <summary>Settings of a closed-loop simulation.</summary>
public sealed record SimulationOptions
{
    /// <summary>The time to simulate. The default is long enough for the state to settle.</summary>
    public double? Duration { get; init; }

    /// <summary>
    /// The sample period, over which each input is held.
    /// The default is the problem's sample time, or continuous feedback if it has none.
    /// </summary>
    public double? Period { get; init; }

    /// <summary>The seed of the sensors' noise.</summary>
    public int Seed { get; init; }

    /// <summary>Values of run-time parameters, changes to the plant, and a delay.</summary>
    public OperatingConditions Conditions { get; init; } = new();
}
