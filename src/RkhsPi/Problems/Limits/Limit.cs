using RkhsPi.Formulas;

namespace RkhsPi.Problems;

/// <summary>What a limit depends on, besides the run-time parameters.</summary>
internal enum LimitKind
{
    State,
    Input,

    /// <summary>Both states and inputs.</summary>
    Mixed,
}

/// <summary>
/// One end of a range, as a labelled function that must stay at or below zero. Divided by the limit's distance from the
/// set-point, it is the excess c(x, u), which is −1 there.
/// </summary>
/// <param name="Key">The key under which a fault in it is reported.</param>
/// <param name="Label">The limit as a message shows it, such as "v &lt;= 1".</param>
/// <param name="Formula">The function, of the states, the run-time parameters and the inputs, in that order.</param>
/// <param name="Kind">What it depends on.</param>
internal sealed record Limit(string Key, string Label, Expression Formula, LimitKind Kind)
{
    /// <summary>
    /// Where the set-point lies on the limit, half of the formula's range over the domain takes the place of the distance,
    /// and c is zero there. For any other limit this is zero.
    /// </summary>
    public double TouchedSpan { get; init; }

    public bool IsTouched => TouchedSpan > 0;

    /// <summary>Whether the user did not give it, but no run that passes it can reach the set-point.</summary>
    public bool IsImplied { get; init; }

    /// <summary>A run keeps a limit if c never exceeds this.</summary>
    public const double Tolerance = 1e-3;

    /// <summary>The limit filter aims at least this far inside, which covers its linearization and a slightly late loop.</summary>
    public const double FilterMargin = 0.005;

    /// <summary>Where no filter protects a limit, training keeps this far inside, which leaves room for the fit's errors.</summary>
    public const double Margin = 0.025;
}
