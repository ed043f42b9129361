using System.Text.RegularExpressions;
using RkhsPi.Support;

namespace RkhsPi.Formulas;

/// <summary>One step of a parsed formula, in postfix order.</summary>
internal abstract record FormulaStep
{
    public sealed record Number(double Value) : FormulaStep;

    /// <summary>One of the user's own names.</summary>
    public sealed record Reference(string Name) : FormulaStep;

    public sealed record Operator(Operation Operation) : FormulaStep;

    public sealed record Call(string Name, FormulaFunction Function, int ArgumentCount) : FormulaStep;
}

/// <summary>Parses one formula by recursive descent, with one method for each level of precedence.</summary>
internal sealed partial class FormulaParser
{
    // Far beyond any formula that a person writes, and far below what overflows the stack.
    private const int MaxDepth = 200;

    // A table reads its arguments once more, so tables may nest less deeply.
    private const int TableDepth = 20;

    private readonly string key;
    private readonly FormulaReader reader;
    private readonly ICollection<string> userNames;
    private readonly List<FormulaStep> steps = [];
    private int depth;

    private FormulaParser(string key, string text, ICollection<string> userNames, int depth = 0)
    {
        this.key = key;
        this.depth = depth;
        this.userNames = userNames;
        reader = new FormulaReader(key, text);
    }

    /// <exception cref="ProblemException">
    /// The formula has a syntax error or an unknown name, reported under the key.
    /// </exception>
    public static List<FormulaStep> Parse(string key, string text, ICollection<string> userNames)
    {
        FormulaParser parser = new(key, text, userNames);
        return parser.Whole();
    }

    private List<FormulaStep> Whole()
    {
        Conditional();
        return reader.Next == FormulaReader.End ? steps : throw reader.Unexpected("an operator");
    }

    // Python's "c if a < b else d". A chain of them is a loop, so it may be of any length.
    private void Conditional()
    {
        int branches = 0;
        Sum();
        for (; reader.TakeWord("if"); branches++)
        {
            Comparison();
            if (!reader.TakeWord("else"))
            {
                throw reader.Unexpected("'else'");
            }

            Sum();
        }

        steps.AddRange(Enumerable.Repeat(new FormulaStep.Call("if", FormulaFunction.Branch(conditionAt: 1), 3), branches));
    }

    private void Comparison()
    {
        Sum();
        char sign = reader.Next;
        if (sign is not ('<' or '>' or '≤' or '≥'))
        {
            throw reader.Error("a condition compares two formulas with <, <=, > or >=, as in if(a < b, c, d)");
        }

        reader.Take(sign);
        bool allowsEqual = sign is '≤' or '≥' || reader.Take('=');
        Sum();
        steps.Add(new FormulaStep.Call("if", FormulaFunction.Comparison(isLess: sign is '<' or '≤', allowsEqual), 2));
    }

    private void Sum()
    {
        Product();
        while (reader.Next is '+' or '-')
        {
            Operation operation = reader.Next == '+' ? Operation.Add : Operation.Subtract;
            reader.Take(reader.Next);
            Product();
            Emit(operation);
        }
    }

    private void Product()
    {
        Signed();
        while (reader.Next is '*' or '/')
        {
            Operation operation = reader.Next == '*' ? Operation.Multiply : Operation.Divide;
            reader.Take(reader.Next);
            Signed();
            Emit(operation);
        }
    }

    // Every cycle of the grammar passes through here, so this is where the depth is bounded.
    private void Signed()
    {
        if (++depth > MaxDepth)
        {
            throw reader.Error(Invariant($"it is nested deeper than the limit of {MaxDepth}"));
        }

        if (reader.Take('-'))
        {
            Signed();
            Emit(Operation.Negate);
        }
        else if (reader.Take('+'))
        {
            Signed();
        }
        else
        {
            Power();
        }

        depth--;
    }

    private void Power()
    {
        Atom();
        if (reader.AtSuperscript)
        {
            Emit(reader.TakeSuperscript());
            Emit(Operation.Power);
        }
        else if (reader.Take('^'))
        {
            Signed();
            Emit(Operation.Power);
        }
    }

    private void Atom()
    {
        if (reader.Take('('))
        {
            Conditional();
            reader.Expect(')');
        }
        else if (reader.AtNumber)
        {
            Emit(reader.TakeNumber());
        }
        else if (reader.AtName)
        {
            Name();
        }
        else
        {
            throw reader.Unexpected("a number, a name or '('");
        }
    }

    // One of the user's names hides a built-in one, unless a library is named: np.pi is always pi.
    private void Name()
    {
        bool fromLibrary = reader.TakeLibrary();
        string name = fromLibrary ? reader.TakeName().ToLowerInvariant() : reader.TakeName();
        if (!fromLibrary && userNames.Contains(name))
        {
            if (Misuse(name) is string cause)
            {
                throw reader.Error(cause);
            }

            steps.Add(new FormulaStep.Reference(name));
        }
        else if (name is "pi" or "π" or "M_PI")
        {
            Emit(Math.PI);
        }
        else if (fromLibrary && name == "e")
        {
            Emit(Math.E);
        }
        else if (name is "if" or "where" or "if_else" or "ifelse" && reader.Take('('))
        {
            Branches();
        }
        else if (name is "interp" or "interp1" && reader.Take('('))
        {
            Table(name);
        }
        else
        {
            Call(name, FormulaFunction.Find(name) ?? throw Unknown(name));
        }
    }

    private string? Misuse(string name) => reader.Next switch
    {
        '(' or '[' when EarlierTime().IsMatch(reader.Rest) =>
            $"a formula cannot look back in time. For an input that acts late, write {name} and set delay above the tables; "
            + "in [next], a state can keep an earlier value",
        '(' => $"'{name}' is one of your own names, not a function; write {name} or {name}*(...)",
        _ => null,
    };

    private void Branches()
    {
        Comparison();
        for (int branch = 0; branch < 2; branch++)
        {
            reader.Expect(',');
            Conditional();
        }

        reader.Expect(')');
        steps.Add(new FormulaStep.Call("if", FormulaFunction.Branch(conditionAt: 0), 3));
    }

    private void Table(string name)
    {
        try
        {
            (FormulaFunction function, string[] formulas) = TableCall.Read(MatrixText.Arguments(reader.TakeArguments()));
            steps.AddRange(formulas.SelectMany(formula => new FormulaParser(key, formula, userNames, depth + TableDepth).Whole()));
            steps.Add(new FormulaStep.Call(name, function, formulas.Length));
        }
        catch (FormatException fault)
        {
            throw reader.Error(fault.Message);
        }
    }

    private void Call(string name, FormulaFunction function)
    {
        double? exponent = ExponentOfFunction(name);
        if (!reader.Take('('))
        {
            throw new ProblemException(key, $"'{name}' in {key} is a function, so it needs parentheses: {name}(...).");
        }

        int count = 0;
        do
        {
            Conditional();
            count++;
        }
        while (reader.Take(','));

        reader.Expect(')');
        if (!function.Accepts(count))
        {
            throw reader.Error(Invariant($"{name} takes {function.Arguments}, not {count}"));
        }

        steps.Add(new FormulaStep.Call(name, function, count));
        if (exponent is double power)
        {
            Emit(power);
            Emit(Operation.Power);
        }
    }

    // The 2 of sin^2(x) or sin²(x).
    private double? ExponentOfFunction(string name)
    {
        double exponent;
        if (reader.AtSuperscript)
        {
            exponent = reader.TakeSuperscript();
        }
        else if (reader.Take('^'))
        {
            exponent = reader.AtNumber ? reader.TakeNumber() : double.NaN;
        }
        else
        {
            return null;
        }

        if (exponent > 0)
        {
            return exponent;
        }

        string inverse = FormulaFunction.Find("a" + name) is null ? "" : $", or a{name}(x) for the inverse function";
        string advice = $"put it after the argument, as in {name}(x)^-1{inverse}";
        throw reader.Error($"such a power of {name} is ambiguous; {advice}");
    }

    private ProblemException Unknown(string name)
    {
        string quoted = Spelling.Quote(name);
        if (reader.Next == '(')
        {
            return new(key, $"Unknown function {quoted} in {key}.{FormulaFunction.Advice(name)}");
        }

        string advice = name switch
        {
            _ when reader.Next == '[' => " A formula has no vectors, so write each state's own name.",
            "if" or "else" => " Write a condition as if(a < b, c, d), or as c if a < b else d.",
            "e" => " Write exp(x) for a power of Euler's number, or define e in [parameters].",
            "t" => " The model cannot depend on time. "
                + "For a value that changes, use a parameter with a range in [runtime].",
            _ => Spelling.Hint(name, userNames.Append("pi")),
        };
        return new(key, $"Unknown name {quoted} in {key}.{advice}");
    }

    [GeneratedRegex(@"^[(\[]\s*[tkn]\s*[-−]")]
    private static partial Regex EarlierTime();

    private void Emit(Operation operation) => steps.Add(new FormulaStep.Operator(operation));

    private void Emit(double number) => steps.Add(new FormulaStep.Number(number));
}
