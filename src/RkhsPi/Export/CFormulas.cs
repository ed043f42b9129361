using RkhsPi.Formulas;

namespace RkhsPi.Export;

/// <summary>Turns formulas into a function of straight-line C.</summary>
internal sealed class CFormulas
{
    private readonly CSyntax c;
    private readonly string variables;
    private readonly (string Target, Expression Formula)[] results;
    private readonly List<Expression> steps;
    private readonly Dictionary<Expression, int> stepNumbers;

    /// <param name="c">The precision.</param>
    /// <param name="variables">The array that holds the formulas' variables.</param>
    /// <param name="results">Each formula, and what to assign it to.</param>
    public CFormulas(CSyntax c, string variables, (string Target, Expression Formula)[] results)
    {
        this.c = c;
        this.variables = variables;
        this.results = results;
        steps = ExpressionGraph.Reachable(results.Select(result => result.Formula), fromVariable: 0);
        stepNumbers = steps.Index().ToDictionary(step => step.Item, step => step.Index);
    }

    /// <summary>What must stand once in a file before the functions of these formulas.</summary>
    public static string Helpers(CSyntax c, params CFormulas[] functions)
    {
        Operation[] used = [.. functions.SelectMany(function => function.steps).Select(step => step.Operation)];
        bool testsForNan = used.Any(operation => operation is Operation.Sign or Operation.Min or Operation.Max or Operation.Gate);
        bool hasNan =
            functions.SelectMany(function => function.steps).Any(step => step.Right is { IsConstant: true, Number: double.NaN });
        string runtime = hasNan || used.Contains(Operation.Wrap) ? "#include \"rkhspi_math.h\"\n\n" : "";
        return runtime + (testsForNan ? c.IsNanFunction + "\n\n" : "");
    }

    /// <summary>
    /// The function's definition, after any helper that it needs. The outputs are the arrays that it writes.
    /// </summary>
    public string Function(string signature, params string[] outputs) =>
        $"{Helpers(c, this)}{signature}\n{{\n{Statements(outputs)}}}\n\n";

    /// <summary>The lines that compute and assign the results.</summary>
    public string Statements(params string[] outputs)
    {
        List<string> statements = [];
        statements.AddRange(steps.Select(step => $"const {c.Real} {Name(step)} = {Formula(step)};"));
        statements.AddRange(results.Select(result => $"{result.Target} = {Name(result.Formula)};"));
        statements.AddRange(outputs.Where(output => !Writes(output)).Select(output => $"(void){output};"));
        if (steps.Count == 0)
        {
            statements.Add($"(void){variables};");
        }

        return string.Concat(statements.Select(statement => $"    {statement}\n"));
    }

    private bool Writes(string array) =>
        results.Any(result => result.Target.StartsWith(array + "[", StringComparison.Ordinal));

    private string Name(Expression? node)
    {
        if (node is null)
        {
            return "";
        }

        return node.IsConstant ? $"({Constant(node.Number)})" : Invariant($"t{stepNumbers[node]}");
    }

    // Only min and max make sense of an infinite constant, and to them the largest number is as good.
    private string Constant(double value) => value switch
    {
        double.NaN => "rkhspi_not_a_number()",
        double.PositiveInfinity or double.NegativeInfinity => c.Limit(value),
        _ => c.Number(value),
    };

    private string Formula(Expression node)
    {
        string a = Name(node.Left);
        string b = Name(node.Right);
        return node.Operation switch
        {
            Operation.Variable => Invariant($"{variables}[{(int)node.Number}]"),
            Operation.Negate => $"-{a}",
            Operation.Add => $"{a} + {b}",
            Operation.Subtract => $"{a} - {b}",
            Operation.Multiply => $"{a} * {b}",
            Operation.Divide => $"{a} / {b}",

            // A NaN must reach the fallback. libm's fmin and fmax would hide it.
            Operation.Sign => $"is_nan({a}) ? {a} : ({c.Real})(({a} > 0) - ({a} < 0))",
            Operation.Min => $"is_nan({a}) || is_nan({b}) ? {a} + {b} : ({a} < {b} ? {a} : {b})",
            Operation.Max => $"is_nan({a}) || is_nan({b}) ? {a} + {b} : ({a} > {b} ? {a} : {b})",
            Operation.Gate => $"is_nan({a}) ? {a} : ({a} > 0 ? {b} : 0)",

            Operation.Power => $"{c.Function("pow")}({a}, {b})",
            Operation.Atan2 => $"{c.Function("atan2")}({a}, {b})",
            Operation.Wrap => $"rkhspi_wrap({a})",
            Operation.Abs => $"{c.Function("fabs")}({a})",
            _ => $"{c.Function(node.Operation.Name())}({a})",
        };
    }
}
