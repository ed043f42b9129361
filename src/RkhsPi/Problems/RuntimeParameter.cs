namespace RkhsPi;

/// <summary>A parameter, such as a mass or a target, whose value the controller takes with each call.</summary>
public sealed class RuntimeParameter
{
    /// <summary>Creates a parameter. The problem that holds it checks the numbers.</summary>
    /// <param name="name">The name.</param>
    /// <param name="value">The value for calls that give none.</param>
    /// <param name="lower">The least value that the controller must serve.</param>
    /// <param name="upper">The largest such value.</param>
    public RuntimeParameter(string name, double value, double lower, double upper)
    {
        ArgumentNullException.ThrowIfNull(name);
        Name = name;
        Value = value;
        Lower = lower;
        Upper = upper;
    }

    /// <summary>The name.</summary>
    public string Name { get; }

    /// <summary>The value for calls that give none.</summary>
    public double Value { get; }

    /// <summary>The least value that the controller must serve.</summary>
    public double Lower { get; }

    /// <summary>The largest value that the controller must serve.</summary>
    public double Upper { get; }

    /// <summary>
    /// Whether the controller is not told its value, and must estimate it. Such parameters come after all others.
    /// </summary>
    public bool IsUncertain { get; init; }
}
