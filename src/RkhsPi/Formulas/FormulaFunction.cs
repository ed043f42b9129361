using RkhsPi.Support;

namespace RkhsPi.Formulas;

/// <summary>
/// A function that a formula may call, under any name that MATLAB, NumPy or C gives it. Each expands into
/// <see cref="Operation"/>s, so derivatives, tapes and exported C need to know only those.
/// </summary>
/// <param name="Arguments">The arguments, as a message describes them.</param>
/// <param name="Accepts">Whether the function takes this many arguments.</param>
/// <param name="Expand">
/// Builds a call. It throws <see cref="ArgumentException"/> if the arguments make no sense.
/// </param>
internal sealed record FormulaFunction(string Arguments, Func<int, bool> Accepts, Func<Expression[], Expression> Expand)
{
    private const double Degree = Math.PI / 180;

    private static readonly Dictionary<string, FormulaFunction> Known = ListAll();

    public static FormulaFunction? Find(string name) => Known.GetValueOrDefault(name);

    /// <summary>Positive where a comparison holds, and else negative. Its arguments are the two sides.</summary>
    public static FormulaFunction Comparison(bool isLess, bool allowsEqual) => Binary((left, right) =>
    {
        Expression sign = Of(Operation.Sign, isLess ? right - left : left - right);
        return sign + sign.Graph.Constant(allowsEqual ? 0.5 : -0.5);
    });

    /// <summary>Its arguments are a <see cref="Comparison"/> at the given place, and the two branches in order.</summary>
    public static FormulaFunction Branch(int conditionAt) => new("", _ => true, arguments =>
    {
        Expression holds = arguments[conditionAt];
        return Of(Operation.Gate, holds, arguments[1 - conditionAt]) + Of(Operation.Gate, -holds, arguments[2]);
    });

    /// <summary>What to write in place of a function that does not exist.</summary>
    public static string Advice(string name) => name switch
    {
        "heaviside" or "step" => " Write if(x > 0, 1, 0) for a step at x = 0.",
        "floor" or "ceil" or "round" or "int" => " Integer inputs and states are not supported. For a few levels, nest if(a < b, c, d).",
        "piecewise" or "select" => " Write if(a < b, c, d), and nest it for more cases.",
        "interp2" or "interp2d" or "interpn" or "interp1d" or "lookup" or "spline" => $" For a table, {TableCall.Forms}.",
        "mod" or "rem" or "fmod" => " To wrap an angle, list it in 'periodic', or write wrap(x).",
        "lg" => " Write log10(x), log2(x), or log(x) for the natural logarithm.",
        "square" or "sqr" => " Write x^2 for a square, and sqrt(x) for a root.",
        "cbrt" or "nthroot" => " Write a root as a power: x^(1/3).",
        "diag" or "eye" or "zeros" or "ones" or "array" or "dot" or "norm" or "sum" or "inv" or "cross" =>
            " A formula is one number, so write out its terms. Q, R and N take [1 0; 0 1], diag([1 2]) and eye(2).",
        _ => Spelling.Hint(name, Known.Keys),
    };

    private static Dictionary<string, FormulaFunction> ListAll()
    {
        Dictionary<string, FormulaFunction> known = [];
        void Add(string names, FormulaFunction function) =>
            Array.ForEach(names.Split(' '), name => known[name] = function);

        foreach ((string name, Operation operation) in Operations.Functions)
        {
            Add(name, operation.Arity() == 1 ? Unary(x => Of(operation, x)) : Binary((x, y) => Of(operation, x, y)));
        }

        Add("arcsin", known["asin"]);
        Add("arccos", known["acos"]);
        Add("arctan", known["atan"]);
        Add("arctan2", known["atan2"]);
        Add("wrapToPi", known["wrap"]);
        Add("ln", known["log"]);
        Add("sgn", known["sign"]);
        Add("fabs absolute", known["abs"]);
        Add("min minimum fmin", Chain(Operation.Min));
        Add("max maximum fmax", Chain(Operation.Max));
        Add("pow power", Binary((x, y) => Of(Operation.Power, x, y)));
        Add("hypot", Binary((x, y) => Of(Operation.Sqrt, x * x + y * y)));
        Add("log10", Unary(x => Logarithm(x, Math.Log10)));
        Add("log2", Unary(x => Logarithm(x, Math.Log2)));
        Add("log1p", Unary(x => Of(Operation.Log, One(x) + x)));
        Add("expm1", Unary(x => Of(Operation.Exp, x) - One(x)));
        Add("sec", Unary(x => One(x) / Of(Operation.Cos, x)));
        Add("csc", Unary(x => One(x) / Of(Operation.Sin, x)));
        Add("cot", Unary(x => Of(Operation.Cos, x) / Of(Operation.Sin, x)));
        Add("sech", Unary(x => One(x) / Of(Operation.Cosh, x)));
        Add("asinh arcsinh", Unary(x => Of(Operation.Log, x + Of(Operation.Sqrt, x * x + One(x)))));
        Add("acosh arccosh", Unary(x => Of(Operation.Log, x + Of(Operation.Sqrt, x * x - One(x)))));
        Add("atanh arctanh", Unary(x => Times(0.5, Of(Operation.Log, (One(x) + x) / (One(x) - x)))));
        Add("deg2rad radians", Unary(x => Times(Degree, x)));
        Add("rad2deg degrees", Unary(x => Times(1 / Degree, x)));
        Add("sind", Unary(x => Of(Operation.Sin, Times(Degree, x))));
        Add("cosd", Unary(x => Of(Operation.Cos, Times(Degree, x))));
        Add("tand", Unary(x => Of(Operation.Tan, Times(Degree, x))));
        Add("clip clamp", new("three arguments (x, low, high)", count => count == 3, Saturate));

        // With two arguments, some books mean a limit and others the width of a boundary layer.
        const string OneOrThree = "one argument, for limits of -1 and 1, or three (x, low, high)";
        Add("sat", new(OneOrThree, count => count is 1 or 3, Saturate));
        return known;
    }

    private static FormulaFunction Unary(Func<Expression, Expression> expand) =>
        new("one argument", count => count == 1, arguments => expand(arguments[0]));

    private static FormulaFunction Binary(Func<Expression, Expression, Expression> expand) =>
        new("two arguments", count => count == 2, arguments => expand(arguments[0], arguments[1]));

    private static FormulaFunction Chain(Operation operation)
    {
        Expression Combine(Expression x, Expression y) => Of(operation, x, y);
        return new("two arguments or more", count => count >= 2, arguments => arguments.Aggregate(Combine));
    }

    private static Expression Of(Operation operation, Expression x, Expression? y = null) =>
        x.Graph.Make(operation, x, y);

    private static Expression One(Expression beside) => beside.Graph.Constant(1);

    private static Expression Times(double factor, Expression x) => x.Graph.Constant(factor) * x;

    // A constant goes to the exact function, so that log10(1000) is 3.
    private static Expression Logarithm(Expression x, Func<double, double> exact) =>
        x.IsConstant ? x.Graph.Constant(exact(x.Number)) : Times(exact(Math.E), Of(Operation.Log, x));

    private static Expression Saturate(Expression[] arguments)
    {
        Expression x = arguments[0];
        Expression low = arguments.Length == 1 ? -One(x) : arguments[1];
        Expression high = arguments.Length == 1 ? One(x) : arguments[2];
        if (low.IsConstant && high.IsConstant && low.Number > high.Number)
        {
            throw new ArgumentException(Invariant($"takes (x, low, high), but {low.Number} is above {high.Number}"));
        }

        return Of(Operation.Min, Of(Operation.Max, x, low), high);
    }
}
