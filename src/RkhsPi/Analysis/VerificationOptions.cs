namespace RkhsPi;

/// <summary>Settings of a verification.</summary>
public sealed record VerificationOptions
{
    /// <summary>How many fresh states the residual and the inequalities are checked at.</summary>
    public int States { get; init; } = 10_000;

    /// <summary>How many closed-loop runs to make. The default is 256, or 32 with more than 12 states.</summary>
    public int? Runs { get; init; }

    /// <summary>How many open-loop solutions to compare the value with.</summary>
    public int ReferenceSolutions { get; init; }

    /// <summary>The largest HJB residual, value error and reference error that pass.</summary>
    public double Tolerance { get; init; } = 0.05;

    /// <summary>The seed of the sampled states. They differ from those of a solve with the same seed.</summary>
    public int Seed { get; init; }
}
