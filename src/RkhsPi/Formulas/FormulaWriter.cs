namespace RkhsPi.Formulas;

/// <summary>
/// Writes expressions as text that compiles to the same bits, with one definition per operation. Whatever is derived from
/// a model's formulas can so become a part of that model's text.
/// </summary>
/// <param name="variables">The name of each variable.</param>
/// <param name="stem">What the definitions' names start with. No name of the model may do so.</param>
internal sealed class FormulaWriter(IReadOnlyList<string> variables, string stem)
{
    /// <summary>The key of every definition that no person wrote.</summary>
    public const string Key = "derived";

    private readonly OrderedDictionary<Expression, NamedFormula> written = [];

    /// <summary>The definitions that the texts so far rest on.</summary>
    public IEnumerable<NamedFormula> Definitions => written.Values;

    /// <summary>A name, or a stem for names, that no other starts with.</summary>
    public static string Unused(string wanted, IReadOnlyCollection<string> names)
    {
        while (names.Any(name => name.StartsWith(wanted, StringComparison.Ordinal)))
        {
            wanted += "_";
        }

        return wanted;
    }

    /// <summary>A number in brackets, so that it can stand anywhere in a formula.</summary>
    public static string Number(double value) => double.IsFinite(value)
        ? Invariant($"({value:R})")
        : Invariant($"({Operation.Sign.Apply(double.IsNaN(value) ? 0 : value, 0)}/0)");

    public string Write(Expression formula)
    {
        foreach (Expression node in ExpressionGraph.Reachable([formula]).Where(node => node.Left is not null))
        {
            written.TryAdd(node, new NamedFormula(Key, Invariant($"{stem}{written.Count}"), Text(node)));
        }

        return Name(formula);
    }

    private string Name(Expression? node) => node?.Operation switch
    {
        null => "",
        Operation.Constant => Number(node.Number),
        Operation.Variable => variables[node.LastVariable],
        _ => written[node].Name,
    };

    private string Text(Expression node)
    {
        string a = Name(node.Left);
        string b = Name(node.Right);
        return node.Operation switch
        {
            Operation.Negate => $"-{a}",
            Operation.Add => $"{a} + {b}",
            Operation.Subtract => $"{a} - {b}",
            Operation.Multiply => $"{a}*{b}",
            Operation.Divide => $"{a}/{b}",
            Operation.Power => $"{a}^{b}",
            Operation.Gate => $"np.where({a} > 0, {b}, 0)",

            // The prefix keeps a name of the user's from hiding the function.
            _ => $"np.{node.Operation.Name()}({a}{(node.Right is null ? "" : ", ")}{b})",
        };
    }
}
