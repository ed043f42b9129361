namespace RkhsPi;

/// <summary>One instant of a trajectory.</summary>
public sealed class TrajectoryPoint
{
    internal TrajectoryPoint(double time, double[] state, double[] input, double cost)
    {
        Time = time;
        State = state.AsReadOnly();
        Input = input.AsReadOnly();
        Cost = cost;
    }

    /// <summary>The time since the start.</summary>
    public double Time { get; }

    /// <summary>The state. Angles are not wrapped.</summary>
    public IReadOnlyList<double> State { get; }

    /// <summary>The input that acts on the plant.</summary>
    public IReadOnlyList<double> Input { get; }

    /// <summary>The cost so far.</summary>
    public double Cost { get; }
}
