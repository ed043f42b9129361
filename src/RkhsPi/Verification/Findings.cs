using RkhsPi.Problems;

namespace RkhsPi.Verification;

/// <summary>What a verification has found besides the figures of its report. Null stands for not measured.</summary>
internal sealed record Findings
{
    /// <summary>Every start that was tried.</summary>
    public Trial[] Trials { get; init; } = [];

    public VerificationCheck? Model { get; init; }

    public VerificationCheck? Stability { get; init; }

    public VerificationCheck? Rounding { get; init; }

    /// <summary>How many runs a whole search for failures would have sampled, once one has ended.</summary>
    public int? WantedRuns { get; init; }

    /// <summary>Whether the comparison with optimal trajectories has ended, with or without a result.</summary>
    public bool HasComparedCosts { get; init; }

    /// <summary>The mean of the cost over the least, from starts on every scale.</summary>
    public double? NearCostRatio { get; init; }

    /// <summary>Why the verification ended early, if it did.</summary>
    public string? Interruption { get; init; }
}
