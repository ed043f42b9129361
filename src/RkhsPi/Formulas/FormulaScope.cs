using RkhsPi.Support;

namespace RkhsPi.Formulas;

/// <summary>A formula with the name that it defines, and the key under which errors in it are reported.</summary>
internal sealed record NamedFormula(string Key, string Name, string Text);

/// <summary>Turns formulas into expressions, given the variables and the definitions that they may use.</summary>
internal sealed class FormulaScope
{
    private readonly Dictionary<string, Expression> resolved = [];
    private readonly Dictionary<string, NamedFormula> definitions = [];
    private readonly List<string> underWay = [];

    /// <param name="variables">The variables in order, with the key that declares each. Their text is ignored.</param>
    /// <param name="formulas">Definitions, in any order. All are checked, whether used or not.</param>
    public FormulaScope(IReadOnlyList<NamedFormula> variables, IReadOnlyList<NamedFormula> formulas)
    {
        foreach (NamedFormula named in variables.Concat(formulas))
        {
            if (!FormulaParser.IsName(named.Name))
            {
                throw new ProblemException(named.Key, $"{Spelling.Quote(named.Name)} cannot be a name: use letters, digits and underscores, and do not start with a digit.");
            }

            if (!definitions.TryAdd(named.Name, named))
            {
                throw new ProblemException(named.Key, $"The name '{named.Name}' is defined twice; the other is in {definitions[named.Name].Key.Split('.')[0]}.");
            }
        }

        for (int i = 0; i < variables.Count; i++)
        {
            resolved[variables[i].Name] = Graph.Variable(i);
        }

        foreach (NamedFormula formula in formulas)
        {
            Resolve(formula.Key, formula.Name);
        }
    }

    public ExpressionGraph Graph { get; } = new();

    public Expression Compile(string key, string text)
    {
        Stack<Expression> stack = [];
        foreach (FormulaStep step in FormulaParser.Parse(key, text, definitions.ContainsKey))
        {
            Expression? right = step.Operation.Arity() == 2 ? stack.Pop() : null;
            stack.Push(step.Operation switch
            {
                Operation.Constant => Graph.Constant(step.Number),
                Operation.Variable => Resolve(key, step.Name),
                _ => Graph.Make(step.Operation, stack.Pop(), right),
            });
        }

        return stack.Pop();
    }

    /// <summary>The value of a formula that may not depend on any variable.</summary>
    public double Constant(string key, string text) => Compile(key, text) switch
    {
        { IsConstant: false } => throw new ProblemException(key, $"{key} must be a constant, but it depends on a state or an input."),
        { Number: double value } when double.IsFinite(value) => value,
        _ => throw new ProblemException(key, $"{key} is not finite: {Spelling.Quote(text)}."),
    };

    private Expression Resolve(string key, string name)
    {
        if (resolved.TryGetValue(name, out Expression? known))
        {
            return known;
        }

        if (!definitions.TryGetValue(name, out NamedFormula? definition))
        {
            return name is "pi" or "π" ? Graph.Constant(Math.PI) : throw new ProblemException(key, Array.Exists(Operations.Functions, function => function.Name == name)
                ? $"'{name}' in {key} is a function, so it needs parentheses: {name}(...)."
                : $"Unknown name {Spelling.Quote(name)} in {key}.{Spelling.Hint(name, definitions.Keys.Append("pi"))}");
        }

        if (underWay.Contains(name))
        {
            throw new ProblemException(key, $"Circular definition: {string.Join(" -> ", underWay[underWay.IndexOf(name)..])} -> {name}.");
        }

        if (underWay.Count >= FormulaParser.MaxDepth)
        {
            throw new ProblemException(key, Invariant($"Definitions refer to later ones deeper than the limit of {FormulaParser.MaxDepth}."));
        }

        underWay.Add(name);
        resolved[name] = Compile(definition.Key, definition.Text);
        underWay.RemoveAt(underWay.Count - 1);
        return resolved[name];
    }
}
