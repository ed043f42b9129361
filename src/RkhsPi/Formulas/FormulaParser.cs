using System.Globalization;
using RkhsPi.Support;

namespace RkhsPi.Formulas;

/// <summary>One step of a parsed formula in postfix order: a number, a name (as a variable) or an operation.</summary>
internal sealed record FormulaStep(Operation Operation, double Number = 0, string Name = "");

/// <summary>Parses one formula by recursive descent.</summary>
internal sealed class FormulaParser
{
    public const int MaxDepth = 200;

    private readonly string key, text;
    private readonly Func<string, bool> isUserName;
    private readonly List<FormulaStep> steps = [];
    private int position, depth;

    private FormulaParser(string key, string text, Func<string, bool> isUserName) => (this.key, this.text, this.isUserName) = (key, text, isUserName);

    // Signs that word processors put in are read as their plain forms.
    private char Next
    {
        get
        {
            while (position < text.Length && char.IsWhiteSpace(text[position]))
            {
                position++;
            }

            return position == text.Length ? '\0' : text[position] switch { '−' or '–' => '-', '·' or '×' or '⋅' => '*', '\0' => '?', char other => other };
        }
    }

    /// <exception cref="ProblemException">The formula has a syntax error, reported under the key.</exception>
    public static List<FormulaStep> Parse(string key, string text, Func<string, bool> isUserName)
    {
        FormulaParser parser = new(key, text, isUserName);
        parser.Sum();
        return parser.Next == '\0' ? parser.steps : throw parser.Unexpected("an operator");
    }

    public static bool IsName(string name) => name.Length > 0 && StartsName(name[0]) && name.All(ContinuesName);

    private static bool StartsName(char c) => char.IsLetter(c) || c == '_';

    private static bool ContinuesName(char c) =>
        StartsName(c) || char.IsAsciiDigit(c) || c is >= '₀' and <= '₉' || char.GetUnicodeCategory(c) == UnicodeCategory.NonSpacingMark;

    private bool Take(char expected)
    {
        bool found = Next == expected;
        position += found ? 1 : 0;
        return found;
    }

    private void Sum()
    {
        for (Product(); Next is '+' or '-';)
        {
            Operation operation = Next == '+' ? Operation.Add : Operation.Subtract;
            position++;
            Product();
            steps.Add(new(operation));
        }
    }

    private void Product()
    {
        for (Signed(); Next is '*' or '/';)
        {
            Operation operation = Next == '*' ? Operation.Multiply : Operation.Divide;
            position++;
            Signed();
            steps.Add(new(operation));
        }
    }

    // Every cycle of the grammar passes through here, so this is where the depth is bounded.
    private void Signed()
    {
        if (++depth > MaxDepth)
        {
            throw Error(Invariant($"it is nested deeper than the limit of {MaxDepth}"));
        }

        if (Take('-'))
        {
            Signed();
            steps.Add(new(Operation.Negate));
        }
        else if (Take('+'))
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
        if (Next is '²' or '³')
        {
            steps.AddRange([new(Operation.Constant, text[position++] == '²' ? 2 : 3), new(Operation.Power)]);
        }
        else if (Next == '^' || text.AsSpan(position).StartsWith("**"))
        {
            position += Next == '^' ? 1 : 2;
            Signed();
            steps.Add(new(Operation.Power));
        }
    }

    private void Atom()
    {
        if (Take('('))
        {
            Sum();
            Close();
        }
        else if (char.IsAsciiDigit(Next) || Next == '.')
        {
            Number();
        }
        else if (StartsName(Next))
        {
            string name = Scan(ContinuesName);
            if (Take('('))
            {
                Call(name);
            }
            else
            {
                steps.Add(new(Operation.Variable, Name: name));
            }
        }
        else
        {
            throw Unexpected("a number, a name or '('");
        }
    }

    private void Number()
    {
        string digits = Scan(c => char.IsAsciiDigit(c) || c == '.');
        if (text.AsSpan(position) is ['e' or 'E', >= '0' and <= '9', ..] or ['e' or 'E', '+' or '-' or '−', >= '0' and <= '9', ..])
        {
            position += 2;
            digits += text[(position - 2)..position].Replace('−', '-') + Scan(char.IsAsciiDigit);
        }

        steps.Add(double.TryParse(digits, NumberStyles.Float, CultureInfo.InvariantCulture, out double value) && double.IsFinite(value)
            ? new(Operation.Constant, value)
            : throw Error($"{Spelling.Quote(digits)} is not a finite number"));
    }

    private void Call(string name)
    {
        if (isUserName(name))
        {
            throw Error($"'{name}' is one of your own names, not a function; to multiply, write {name}*(...)");
        }

        (string? found, Operation operation) = Array.Find(Operations.Functions, function => function.Name == name);
        if (found is null)
        {
            string hint = name == "ln" ? " The natural logarithm is 'log'."
                : name is "sign" or "sgn" ? " A model must be smooth, so write tanh(x/width) for the sign of x."
                : Spelling.Hint(name, Operations.Functions.Select(function => function.Name));
            throw new ProblemException(key, $"Unknown function {Spelling.Quote(name)} in {key}.{hint}");
        }

        int count = 0;
        do
        {
            Sum();
            count++;
        }
        while (Take(','));

        Close();
        steps.Add(count == operation.Arity() ? new(operation) : throw Error(Invariant($"{name} takes {(operation.Arity() == 1 ? "one argument" : "two arguments")}, not {count}")));
    }

    private void Close()
    {
        if (!Take(')'))
        {
            throw Unexpected("')'");
        }
    }

    private string Scan(Func<char, bool> accept)
    {
        int start = position;
        while (position < text.Length && accept(text[position]))
        {
            position++;
        }

        return text[start..position];
    }

    private ProblemException Unexpected(string expected) => Error(Next == '\0'
        ? $"it ends where {expected} should follow"
        : Invariant($"expected {expected} at character {position + 1}, but found {Spelling.Quote(text[position..])}")
            + (Next == ',' ? "; the decimal sign is a point" : StartsName(Next) || Next == '(' ? "; write * for a product" : ""));

    private ProblemException Error(string cause) => new(key, $"Cannot read the formula of {key}: {cause}.");
}
