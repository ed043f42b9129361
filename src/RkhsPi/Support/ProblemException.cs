namespace RkhsPi;

/// <summary>A control problem is malformed, or is not of a kind that has a stabilizing optimal controller.</summary>
public sealed class ProblemException : ArgumentException
{
    /// <summary>Creates the exception for the part of the problem that <paramref name="key"/> names.</summary>
    public ProblemException(string key, string message)
        : base(message) => Key = key;

    /// <summary>
    /// The part at fault, as a problem file spells it: <c>dynamics.x1</c>, <c>cost.R</c>, <c>setpoint</c>.
    /// </summary>
    public string Key { get; }

    /// <summary>The line of the problem file that is at fault, counted from 1, or zero if there is none.</summary>
    public int Line { get; internal init; }

    /// <summary>Whether the fault is that the set-point is no equilibrium.</summary>
    internal bool IsMoving { get; init; }
}
