namespace RkhsPi;

/// <summary>How an open-loop solve ended.</summary>
public enum OpenLoopStatus
{
    /// <summary>Neither a finer mesh nor a longer horizon changes the value by more than the tolerance.</summary>
    Converged = 0,

    /// <summary>
    /// No trajectory from this state meets Pontryagin's conditions. The input may be too weak to bring it back.
    /// </summary>
    NoSolution = 1,

    /// <summary>
    /// The value did not settle, so do not rely on it: a finer mesh had no solution, or was past the memory limit.
    /// </summary>
    NotSettled = 2,
}

/// <summary>
/// An optimal trajectory from one state. It is locally optimal: the one that grows out of LQR's as the state moves away
/// from the set-point.
/// </summary>
public sealed class OpenLoopSolution
{
    internal OpenLoopSolution(OpenLoopStatus status, double value, TrajectoryPoint[] points)
    {
        Status = status;
        Value = value;
        Points = points.AsReadOnly();
    }

    /// <summary>How the solve ended.</summary>
    public OpenLoopStatus Status { get; }

    /// <summary>The optimal cost over infinite time, or infinity if there is no solution.</summary>
    public double Value { get; }

    /// <summary>
    /// The trajectory up to the final horizon, or nothing if there is no solution. The first input is the optimal
    /// feedback.
    /// </summary>
    public IReadOnlyList<TrajectoryPoint> Points { get; }
}
