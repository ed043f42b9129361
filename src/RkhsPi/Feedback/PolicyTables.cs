namespace RkhsPi.Feedback;

/// <summary>
/// The numbers of a policy law. With the <see cref="Features"/> f, of which the first n are ℓ:
/// <code>
/// q = fᵀ G f                          how far the state is from where LQR is enough
/// s = q / (1 + q)                     the fitted part's share
/// φⱼ = 1 / (ρⱼ + |M f − cⱼ|²)
/// u = u₀ − (1 − s) K ℓ + s π(f)       clipped to the limits; π is the part <see cref="Input"/>
/// v = ValueUnit · q · exp(s g(f))     g is the part <see cref="Value"/>
/// </code>
/// Since s is of second order in the distance from the set-point, the law is LQR there. Matrices are row by row.
/// </summary>
/// <param name="Gate">G, symmetric, over the features of the state.</param>
/// <param name="Gains">K.</param>
/// <param name="Metric">M, square, over all features.</param>
/// <param name="Centers">One row cⱼ per center.</param>
/// <param name="SquaredWidths">ρⱼ.</param>
/// <param name="Input">π, with one output per input.</param>
/// <param name="Value">g, with one output.</param>
/// <param name="ValueUnit">LQR's value where q = 1.</param>
internal sealed record PolicyTables(
    double[] Gate,
    GainSchedule Gains,
    double[] Metric,
    double[] Centers,
    double[] SquaredWidths,
    FittedPart Input,
    FittedPart Value,
    double ValueUnit)
{
    /// <summary>The last stage, if the problem has limits besides its inputs' fixed ranges.</summary>
    public FilterModel? Filter { get; init; }

    /// <summary>What a controller from a file of format 2 has in place of the filter. They are applied in order.</summary>
    public InputBarrier[] Barriers { get; init; } = [];

    public int CenterCount => SquaredWidths.Length;
}

/// <summary>The function b + L f + Σ wⱼ φⱼ of a policy law's features.</summary>
/// <param name="Bias">b, one entry per output.</param>
/// <param name="Linear">L, one row per output.</param>
/// <param name="Weights">One row wⱼ per center.</param>
internal sealed record FittedPart(double[] Bias, double[] Linear, double[] Weights);
