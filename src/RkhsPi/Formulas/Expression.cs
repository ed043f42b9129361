namespace RkhsPi.Formulas;

/// <summary>
/// A node of an <see cref="ExpressionGraph"/>. Equal formulas are the same node, and a node is newer than its
/// arguments.
/// </summary>
internal sealed class Expression(
    ExpressionGraph graph, int id, Operation operation, Expression? left, Expression? right, double number)
{
    public int Id => id;

    public Operation Operation => operation;

    public Expression? Left => left;

    public Expression? Right => right;

    /// <summary>A constant's value, or a variable's index.</summary>
    public double Number => number;

    /// <summary>The highest index of a variable in the formula, or −1 if it is constant.</summary>
    public int LastVariable { get; } = operation == Operation.Variable
        ? (int)number
        : Math.Max(left?.LastVariable ?? -1, right?.LastVariable ?? -1);

    /// <summary>
    /// The lowest index of a variable in the formula, or <see cref="int.MaxValue"/> if it is constant.
    /// </summary>
    public int FirstVariable { get; } = operation == Operation.Variable
        ? (int)number
        : Math.Min(left?.FirstVariable ?? int.MaxValue, right?.FirstVariable ?? int.MaxValue);

    public bool IsConstant => operation == Operation.Constant;

    public ExpressionGraph Graph => graph;

    public static Expression operator -(Expression a) => a.Graph.Make(Operation.Negate, a);

    public static Expression operator +(Expression a, Expression b) => a.Graph.Make(Operation.Add, a, b);

    public static Expression operator -(Expression a, Expression b) => a.Graph.Make(Operation.Subtract, a, b);

    public static Expression operator *(Expression a, Expression b) => a.Graph.Make(Operation.Multiply, a, b);

    public static Expression operator /(Expression a, Expression b) => a.Graph.Make(Operation.Divide, a, b);

    public bool Is(double value) => IsConstant && number == value;
}
