namespace RkhsPi.Simulations;

/// <summary>How a simulated machine differs from the one that its controller was made for.</summary>
internal sealed record Mismatch
{
    /// <summary>The plant, in place of the problem's own.</summary>
    public DynamicsFunction? Dynamics { get; init; }

    /// <summary>How many times as fast that plant may be. Its steps are that much shorter.</summary>
    public double Speed { get; init; } = 1;

    /// <summary>The time between calls, in place of the sample time.</summary>
    public double? Period { get; init; }

    /// <summary>What is added to the problem's delay.</summary>
    public double Delay { get; init; }

    /// <summary>The factor on each input.</summary>
    public double Gain { get; init; } = 1;

    /// <summary>The time constant with which each input follows its command.</summary>
    public double Lag { get; init; }
}
