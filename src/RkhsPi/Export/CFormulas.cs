using RkhsPi.Formulas;

namespace RkhsPi.Export;

/// <summary>Turns expressions of the states into straight-line C.</summary>
internal static class CFormulas
{
    /// <summary>Statements that read the array x and write the entries of the array g that are not zero.</summary>
    public static IEnumerable<string> Statements(Expression[] outputs, CSyntax c)
    {
        List<Expression> nodes = ExpressionGraph.Reachable(outputs, fromVariable: 0);
        Dictionary<Expression, int> numbers = nodes.Index().ToDictionary(pair => pair.Item, pair => pair.Index);
        string Name(Expression? node) => node is null ? "" : node.IsConstant ? $"({c.Number(node.Number)})" : Invariant($"t{numbers[node]}");
        return nodes.Select(node => $"const {c.Real} {Name(node)} = {Formula(node, Name(node.Left), Name(node.Right), c)};")
            .Concat(outputs.Index().Where(pair => !pair.Item.Is(0)).Select(pair => Invariant($"g[{pair.Index}] = {Name(pair.Item)};")))
            .Concat(nodes.Count == 0 ? ["(void)x;", "(void)g;"] : []);
    }

    private static string Formula(Expression node, string a, string b, CSyntax c) => node.Operation switch
    {
        Operation.Variable => Invariant($"x[{(int)node.Number}]"),
        Operation.Negate => $"-{a}",
        Operation.Add => $"{a} + {b}",
        Operation.Subtract => $"{a} - {b}",
        Operation.Multiply => $"{a} * {b}",
        Operation.Divide => $"{a} / {b}",
        Operation.Sign => $"{a} > 0 ? 1 : {a} < 0 ? -1 : {a}",

        // libm's fmin and fmax would hide a NaN, which must reach the fallback.
        Operation.Min => $"{a} < {b} || isnan({a}) ? {a} : {b}",
        Operation.Max => $"{a} > {b} || isnan({a}) ? {a} : {b}",
        Operation.Power => $"{c.Function("pow")}({a}, {b})",
        Operation.Atan2 => $"{c.Function("atan2")}({a}, {b})",
        Operation.Abs => $"{c.Function("fabs")}({a})",
        _ => $"{c.Function(Operations.Functions.Single(function => function.Operation == node.Operation).Name)}({a})",
    };
}
