namespace RkhsPi.Formulas;

/// <summary>
/// Bounds on a formula over a box, by interval arithmetic. They ignore rounding, and cover only the points where the
/// formula is defined.
/// </summary>
internal readonly record struct Interval(double Low, double High)
{
    private static readonly Interval Everything = new(double.NegativeInfinity, double.PositiveInfinity);

    /// <summary>The bounds of an operation's result. The second argument of a unary operation is ignored.</summary>
    public static Interval Apply(Operation operation, Interval a, Interval b)
    {
        Interval result = operation switch
        {
            Operation.Sin => Sine(a),
            Operation.Cos => Sine(new(a.Low + Math.PI / 2, a.High + Math.PI / 2)),
            Operation.Tan => a.Holds(Math.PI / 2, Math.PI) ? Everything : Monotone(operation, a),
            Operation.Asin or Operation.Acos => Monotone(operation, a.Within(-1, 1)),
            Operation.Log or Operation.Sqrt => Monotone(operation, a.Within(0, double.PositiveInfinity)),
            Operation.Abs or Operation.Cosh => Monotone(operation, a.Magnitude()),
            Operation.Wrap => a.Holds(Math.PI, Math.Tau) ? new(-Math.PI, Math.PI) : Monotone(operation, a),
            Operation.Divide when b.Low <= 0 && b.High >= 0 => Everything,
            Operation.Power when a.Low < 0 => Everything,
            Operation.Atan2 when b.Low <= 0 && a.Low <= 0 && a.High >= 0 => new(-Math.PI, Math.PI),
            _ => operation.Arity() == 1 ? Monotone(operation, a) : AtCorners(operation, a, b),
        };
        return result.Low <= result.High ? result : Everything;
    }

    /// <summary>Unlike the product of two such intervals, this is never negative.</summary>
    public Interval Square()
    {
        Interval size = Magnitude();
        return new(size.Low * size.Low, size.High * size.High);
    }

    private static Interval Between(double a, double b) => new(Math.Min(a, b), Math.Max(a, b));

    private static Interval Monotone(Operation operation, Interval a) =>
        Between(operation.Apply(a.Low, 0), operation.Apply(a.High, 0));

    // For an operation that is monotone in each argument.
    private static Interval AtCorners(Operation operation, Interval a, Interval b)
    {
        Interval left = Between(operation.Apply(a.Low, b.Low), operation.Apply(a.Low, b.High));
        Interval right = Between(operation.Apply(a.High, b.Low), operation.Apply(a.High, b.High));
        return new(Math.Min(left.Low, right.Low), Math.Max(left.High, right.High));
    }

    private static Interval Sine(Interval a)
    {
        Interval ends = Monotone(Operation.Sin, a);
        return new(a.Holds(-Math.PI / 2, Math.Tau) ? -1 : ends.Low, a.Holds(Math.PI / 2, Math.Tau) ? 1 : ends.High);
    }

    // Whether it holds a point, or any that is whole periods from it.
    private bool Holds(double point, double period) => Math.Ceiling((Low - point) / period) <= (High - point) / period;

    private Interval Within(double low, double high) => new(Math.Clamp(Low, low, high), Math.Clamp(High, low, high));

    private Interval Magnitude() => new(Math.Max(0, Math.Max(Low, -High)), Math.Max(-Low, High));
}
