namespace RkhsPi.Problems;

/// <summary>
/// A limit as one labelled function c(x, u) = (g(x, u) − End) / Offset, which must stay at or below zero. So c is −1 at
/// the set-point, and the excess over a limit is a share of its distance from there.
/// </summary>
/// <param name="Label">The limit as a message shows it, such as "v &lt;= 1".</param>
/// <param name="End">The value that the limited quantity g must not pass.</param>
/// <param name="Offset">The end less g at the set-point, which is negative for a lower limit.</param>
/// <param name="Variables">What g depends on. The states are counted first, and then the inputs.</param>
internal abstract record Limit(string Label, double End, double Offset, int[] Variables)
{
    /// <summary>A run keeps a limit if c never exceeds this.</summary>
    public const double Tolerance = 1e-3;

    /// <summary>
    /// Training keeps c below minus this, which leaves room for the fit's errors. It costs about 2% on a crane.
    /// </summary>
    public const double Margin = 0.025;

    /// <summary>c.</summary>
    public double Excess(ReadOnlySpan<double> state, ReadOnlySpan<double> input) => (Quantity(state, input) - End) / Offset;

    /// <summary>g.</summary>
    public abstract double Quantity(ReadOnlySpan<double> state, ReadOnlySpan<double> input);

    public abstract Pack Quantity(ReadOnlySpan<Pack> state, ReadOnlySpan<Pack> input);

    /// <summary>Writes the derivative of g with respect to each of its <see cref="Variables"/>.</summary>
    public abstract void Gradient(ReadOnlySpan<Pack> state, ReadOnlySpan<Pack> input, Span<Pack> slopes);
}

/// <summary>One end of one state's range.</summary>
internal sealed record StateBound(string Label, int State, double End, double Offset) : Limit(Label, End, Offset, [State])
{
    public override double Quantity(ReadOnlySpan<double> state, ReadOnlySpan<double> input) => state[State];

    public override Pack Quantity(ReadOnlySpan<Pack> state, ReadOnlySpan<Pack> input) => state[State];

    public override void Gradient(ReadOnlySpan<Pack> state, ReadOnlySpan<Pack> input, Span<Pack> slopes) =>
        slopes[0] = Pack.One;
}
