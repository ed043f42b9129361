using RkhsPi.Support;

namespace RkhsPi.Formulas;

/// <summary>A formula with the name that it defines, and the key under which errors in it are reported.</summary>
internal sealed record NamedFormula(string Key, string Name, string Text);

/// <summary>Turns formulas into expressions, given the variables and the definitions that they may use.</summary>
internal sealed class FormulaScope
{
    private readonly Dictionary<string, NamedFormula> declared = [];
    private readonly Dictionary<string, Expression> resolved = [];

    /// <param name="variables">The variables in order, with the key that declares each. Their text is ignored.</param>
    /// <param name="formulas">Definitions, in any order. All are checked, whether used or not.</param>
    public FormulaScope(IReadOnlyList<NamedFormula> variables, IReadOnlyList<NamedFormula> formulas)
    {
        foreach (NamedFormula named in variables.Concat(formulas))
        {
            Declare(named);
        }

        for (int i = 0; i < variables.Count; i++)
        {
            resolved[variables[i].Name] = Graph.Variable(i);
        }

        foreach (NamedFormula formula in formulas.Where(formula => !resolved.ContainsKey(formula.Name)))
        {
            Resolve(formula);
        }
    }

    public ExpressionGraph Graph { get; } = new();

    public Expression Compile(string key, string text) => Build(key, FormulaParser.Parse(key, text, declared.Keys));

    /// <summary>The value of a formula that may not depend on any variable.</summary>
    public double Constant(string key, string text)
    {
        Expression formula = Compile(key, text);
        if (!formula.IsConstant)
        {
            throw new ProblemException(key, $"{key} must be a constant, but it depends on a state or an input.");
        }

        return double.IsFinite(formula.Number)
            ? formula.Number
            : throw new ProblemException(key, $"{key} is not finite: {Spelling.Quote(text)}.");
    }

    private void Declare(NamedFormula named)
    {
        if (!FormulaReader.IsName(named.Name))
        {
            const string Rule = "use letters, digits and underscores, and do not start with a digit";
            throw new ProblemException(named.Key, $"{Spelling.Quote(named.Name)} cannot be a name: {Rule}.");
        }

        if (!declared.TryAdd(named.Name, named))
        {
            string otherTable = declared[named.Name].Key.Split('.')[0];
            throw new ProblemException(
                named.Key, $"The name '{named.Name}' is defined twice; the other is in {otherTable}.");
        }
    }

    // Builds a definition after all those that it uses. The search keeps its own stack, so a chain may be of any
    // length.
    private void Resolve(NamedFormula formula)
    {
        Stack<Pending> underWay = new([Start(formula)]);
        HashSet<string> started = [formula.Name];
        while (underWay.TryPeek(out Pending? current))
        {
            if (!current.Uses.TryDequeue(out string? used))
            {
                resolved[current.Formula.Name] = Build(current.Formula.Key, current.Steps);
                underWay.Pop();
            }
            else if (!resolved.ContainsKey(used))
            {
                underWay.Push(started.Add(used) ? Start(declared[used]) : throw Circular(underWay, used));
            }
        }
    }

    private Pending Start(NamedFormula formula)
    {
        List<FormulaStep> steps = FormulaParser.Parse(formula.Key, formula.Text, declared.Keys);
        return new(formula, steps, new(steps.OfType<FormulaStep.Reference>().Select(reference => reference.Name)));
    }

    private static ProblemException Circular(Stack<Pending> underWay, string name)
    {
        const int MostShown = 12;
        IEnumerable<string> oldestFirst = underWay.Reverse().Select(pending => pending.Formula.Name);
        string[] circle = [.. oldestFirst.SkipWhile(other => other != name)];
        string[] shown = circle.Length > MostShown ? [.. circle[..MostShown], "..."] : circle;
        return new(underWay.Peek().Formula.Key, $"Circular definition: {string.Join(" -> ", shown)} -> {name}.");
    }

    private Expression Build(string key, List<FormulaStep> steps)
    {
        Stack<Expression> stack = [];
        foreach (FormulaStep step in steps)
        {
            stack.Push(step switch
            {
                FormulaStep.Number number => Graph.Constant(number.Value),
                FormulaStep.Reference reference => resolved[reference.Name],
                FormulaStep.Operator sign => Apply(sign.Operation, stack),
                _ => Expand(key, (FormulaStep.Call)step, stack),
            });
        }

        return stack.Pop();
    }

    private Expression Apply(Operation operation, Stack<Expression> stack)
    {
        Expression? right = operation.Arity() == 2 ? stack.Pop() : null;
        return Graph.Make(operation, stack.Pop(), right);
    }

    private static Expression Expand(string key, FormulaStep.Call call, Stack<Expression> stack)
    {
        Expression[] arguments = new Expression[call.ArgumentCount];
        for (int k = arguments.Length - 1; k >= 0; k--)
        {
            arguments[k] = stack.Pop();
        }

        try
        {
            return call.Function.Expand(arguments);
        }
        catch (ArgumentException fault) when (fault is not ProblemException)
        {
            throw new ProblemException(key, $"{call.Name} in {key} {fault.Message}.");
        }
    }

    /// <summary>A parsed definition, with the names in it that have not been looked at yet.</summary>
    private sealed record Pending(NamedFormula Formula, List<FormulaStep> Steps, Queue<string> Uses);
}
