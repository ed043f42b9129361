using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Formulas;

/// <summary>What a node of a formula computes. The order tells the number of arguments.</summary>
internal enum Operation : byte
{
    // No argument.
    Constant, Variable,

    // One argument.
    Negate, Sin, Cos, Tan, Asin, Acos, Atan, Sinh, Cosh, Tanh, Exp, Log, Sqrt, Abs, Sign, Wrap,

    // Two arguments.
    Add, Subtract, Multiply, Divide, Power, Atan2, Min, Max,

    // The second argument where the first is positive, and elsewhere zero, even if the second is NaN there.
    Gate,
}

internal static class Operations
{
    /// <summary>
    /// The operations that a formula calls by name. <see cref="FormulaFunction"/> builds the others from them.
    /// </summary>
    public static readonly (string Name, Operation Operation)[] Functions =
    [
        ("sin", Operation.Sin), ("cos", Operation.Cos), ("tan", Operation.Tan),
        ("asin", Operation.Asin), ("acos", Operation.Acos), ("atan", Operation.Atan), ("atan2", Operation.Atan2),
        ("sinh", Operation.Sinh), ("cosh", Operation.Cosh), ("tanh", Operation.Tanh),
        ("exp", Operation.Exp), ("log", Operation.Log), ("sqrt", Operation.Sqrt),
        ("abs", Operation.Abs), ("min", Operation.Min), ("max", Operation.Max), ("wrap", Operation.Wrap),
        ("sign", Operation.Sign),
    ];

    /// <summary>The name of an operation that is among the <see cref="Functions"/>.</summary>
    public static string Name(this Operation operation) => Functions.First(each => each.Operation == operation).Name;

    public static int Arity(this Operation operation) => operation switch
    {
        >= Operation.Add => 2,
        >= Operation.Negate => 1,
        _ => 0,
    };

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double Apply(this Operation operation, double a, double b) => operation switch
    {
        Operation.Negate => -a,
        Operation.Sin => Math.Sin(a),
        Operation.Cos => Math.Cos(a),
        Operation.Tan => Math.Tan(a),
        Operation.Asin => Math.Asin(a),
        Operation.Acos => Math.Acos(a),
        Operation.Atan => Math.Atan(a),
        Operation.Sinh => Math.Sinh(a),
        Operation.Cosh => Math.Cosh(a),
        Operation.Tanh => Math.Tanh(a),
        Operation.Exp => Math.Exp(a),
        Operation.Log => Math.Log(a),
        Operation.Sqrt => Math.Sqrt(a),
        Operation.Abs => Math.Abs(a),
        Operation.Sign => a == 0 || double.IsNaN(a) ? a : Math.CopySign(1, a),
        Operation.Wrap => Angle.Wrap(a),
        Operation.Add => a + b,
        Operation.Subtract => a - b,
        Operation.Multiply => a * b,
        Operation.Divide => a / b,
        Operation.Power => Math.Pow(a, b),
        Operation.Atan2 => Math.Atan2(a, b),
        Operation.Min => Math.Min(a, b),
        Operation.Max => Math.Max(a, b),
        Operation.Gate => a > 0 ? b : double.IsNaN(a) ? a : 0,
        _ => throw new ArgumentOutOfRangeException(nameof(operation)),
    };
}
