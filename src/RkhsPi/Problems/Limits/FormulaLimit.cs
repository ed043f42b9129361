namespace RkhsPi;

/// <summary>
/// A range that a formula of the states, inputs and run-time parameters must stay in, such as a voltage circle or the
/// distance from an obstacle. It is text, written as in a problem file, so that it can be stored and exported to C.
/// </summary>
public sealed class FormulaLimit
{
    /// <summary>Creates a limit. The problem that holds it checks the formulas.</summary>
    /// <param name="formula">The limited quantity, such as "ud^2 + uq^2".</param>
    /// <param name="lower">Its least value: a number or a formula of the run-time parameters. Null if it has none.</param>
    /// <param name="upper">Its largest value, in the same way.</param>
    public FormulaLimit(string formula, string? lower, string? upper)
    {
        ArgumentNullException.ThrowIfNull(formula);
        Formula = formula;
        Lower = lower;
        Upper = upper;
    }

    /// <summary>The limited quantity.</summary>
    public string Formula { get; }

    /// <summary>Its least value, or null.</summary>
    public string? Lower { get; }

    /// <summary>Its largest value, or null.</summary>
    public string? Upper { get; }
}
