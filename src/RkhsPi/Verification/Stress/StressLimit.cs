namespace RkhsPi;

/// <summary>What went wrong first when a quantity was moved.</summary>
public enum StressFailure
{
    /// <summary>Nothing, as far as it was moved.</summary>
    None = 0,

    /// <summary>A run ran away, or kept moving outside its band.</summary>
    Lost = 1,

    /// <summary>A run came to rest outside its band.</summary>
    Offset = 2,

    /// <summary>A run passed a limit.</summary>
    Limit = 3,
}

/// <summary>How far one quantity of the plant can move in one direction, while the controller is not told.</summary>
public sealed record StressLimit
{
    internal StressLimit()
    {
    }

    /// <summary>The name of a parameter, or "input gain", "extra delay" or "input lag".</summary>
    public string Quantity { get; internal init; } = "";

    /// <summary>The value that the controller was made for. For an uncertain parameter it is the end of its range.</summary>
    public double Designed { get; internal init; }

    /// <summary>The farthest value that was tried at which all runs succeed.</summary>
    public double Tolerated { get; internal init; }

    /// <summary>The nearest value that was tried at which one fails, or null.</summary>
    public double? Failing { get; internal init; }

    /// <summary>How it fails there.</summary>
    public StressFailure Failure { get; internal init; }

    /// <summary>The rank of the failing move among those that were tried, which compares quantities with each other.</summary>
    internal int Rank { get; init; }

    internal bool IsTime { get; init; }
}

/// <summary>How far the real plant may be from its model.</summary>
public sealed record StressReport
{
    internal StressReport()
    {
    }

    /// <summary>From how many starts each move was tried. It is zero if none succeeds, or runs take too long.</summary>
    public int Starts { get; internal init; }

    /// <summary>Two for each parameter that the dynamics use and for the inputs' gain, and one each for a delay and a lag.</summary>
    public IReadOnlyList<StressLimit> Limits { get; internal init; } = [];

    /// <summary>The one that fails at the smallest move, or null if none fails.</summary>
    public StressLimit? Weakest => Limits.Where(limit => limit.Failing is not null).MinBy(limit => (limit.Rank, limit.Failure));

    /// <summary>That in a sentence.</summary>
    public string Summary => (Starts, Weakest) switch
    {
        (0, _) => "The stress test was not made, since no run succeeds in the time that it has.",
        (_, null) => "No run fails in the stress test.",
        (_, { } weakest) => Invariant($"The weakest point is {weakest.Quantity}: at {weakest.Failing:G3} in place of ")
            + Invariant($"{weakest.Designed:G3}, {Describe(weakest.Failure)}."),
    };

    internal static string Describe(StressFailure failure) => failure switch
    {
        StressFailure.Lost => "a run is lost",
        StressFailure.Offset => "a run rests off the set-point",
        _ => "a limit is passed",
    };
}
