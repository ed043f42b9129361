using RkhsPi.Problems;

namespace RkhsPi.Feedback;

/// <summary>When the limit filter looks at a limit.</summary>
internal enum Timing
{
    /// <summary>At the present state. This is for a limit that depends on the input.</summary>
    Now,

    /// <summary>After half of the look-ahead time. This is for a limit that can bulge far within that.</summary>
    Halfway,

    /// <summary>After the input has been held for the look-ahead time.</summary>
    Next,

    /// <summary>At its peak, if the input then brakes. This is for a limit that it reaches only through other states.</summary>
    Braking,
}

/// <summary>One condition that the limit filter puts on the input: formula / Unit + Margin ≤ 0.</summary>
/// <param name="Limit">The index of the limit.</param>
/// <param name="Timing">When it must hold.</param>
/// <param name="Unit">The limit's least distance from the set-point.</param>
/// <param name="Margin">How far inside the filter aims.</param>
internal sealed record FilterConstraint(int Limit, Timing Timing, double Unit, double Margin)
{
    /// <summary>A parabola needs three points, and a jerk moves a position only from the second step on.</summary>
    public const int LeastSteps = 2;

    /// <summary>The most steps for which braking may be followed.</summary>
    public const int MostSteps = 16;

    public const double UsualSoftness = 1e-7;

    /// <summary>
    /// Passing it by v costs v² / (2 × this), where a usual change of the input costs about a half. A constraint on the
    /// inputs alone is never passed.
    /// </summary>
    public double Softness { get; init; } = UsualSoftness;

    /// <summary>The step with which braking is followed.</summary>
    public double Step { get; init; }

    /// <summary>For how many steps at most.</summary>
    public int Steps { get; init; }

    /// <summary>
    /// For a limit with an unstable zero, the weights of the states' rates that turn its formula into its minimum-phase
    /// output. For any other limit this is empty.
    /// </summary>
    public double[] RateWeights { get; init; } = [];

    /// <summary>Whether that output is instead the formula under the input that makes the weighted sum of the rates zero.</summary>
    public bool HasTrap { get; init; }

    /// <summary>Whether it is on that output, in place of the formula.</summary>
    public bool IsMinimumPhase { get; init; }

    /// <summary>Puts those on the inputs alone first, and those with braking last.</summary>
    public static FilterConstraint[] InOrder(IEnumerable<FilterConstraint> constraints, Plant plant) =>
        [.. constraints.OrderBy(each => (plant.Limits.All[each.Limit].Kind != LimitKind.Input, each.Timing))];
}

/// <summary>The numbers of a <see cref="LimitFilter"/>. Matrices are row by row.</summary>
/// <param name="LookAhead">The time for which the input is taken to be held. It is at least the sample time.</param>
/// <param name="Substeps">In how many steps that time is integrated.</param>
/// <param name="Metric">W. The filter minimizes dᵀW d for its change d of the input.</param>
/// <param name="InputSizes">The usual size of each input: half of its range in braking.</param>
/// <param name="BrakeRange">The least and then the largest change of each input from its holding value, when it brakes.</param>
/// <param name="Constraints">Those on the inputs alone come first, and those with braking last.</param>
internal sealed record FilterTables(
    double LookAhead, int Substeps, double[] Metric, double[] InputSizes, double[] BrakeRange, FilterConstraint[] Constraints)
{
    public const int MostSubsteps = 8;
    public const int MostCorners = 64;

    /// <summary>
    /// Extreme points of the inputs' set, as changes from the holding input. It is empty unless formulas shape that set and
    /// some constraint needs braking.
    /// </summary>
    public double[] Corners { get; init; } = [];

    /// <summary>For a linear plant, these take the place of the constraints with braking.</summary>
    public FacetTable Facets { get; init; } = FacetTable.None;

    /// <summary>[A B], by which the filter predicts a model of delegates. It is empty for one of formulas.</summary>
    public double[] LinearModel { get; init; } = [];
}
