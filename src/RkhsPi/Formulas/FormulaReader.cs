using System.Globalization;
using System.Text.RegularExpressions;
using RkhsPi.Support;

namespace RkhsPi.Formulas;

/// <summary>Reads the signs, numbers and names of a formula, and says what is wrong where it cannot.</summary>
/// <param name="key">The key under which errors are reported.</param>
/// <param name="text">The formula.</param>
internal sealed partial class FormulaReader(string key, string text)
{
    /// <summary>What <see cref="Next"/> is after the last sign.</summary>
    public const char End = '\0';

    private const string Superscripts = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻";
    private const string PlainScripts = "0123456789-";

    private int position;

    /// <summary>The next sign in its plain form, whatever a word processor or MATLAB's <c>.*</c> made of it.</summary>
    public char Next
    {
        get
        {
            Scan(char.IsWhiteSpace);
            if (Rest is ['.', '*' or '/' or '^', ..])
            {
                position++;
            }

            return Rest switch
            {
                [] => End,
                [';', .. var after] when after.IsWhiteSpace() => End,
                ['*', '*', ..] => '^',
                ['·' or '×' or '⋅' or '∗', ..] => '*',
                ['÷', ..] => '/',
                ['\0', ..] => '?',
                [char sign, ..] => Spelling.IsMinus(sign) ? '-' : sign,
            };
        }
    }

    public bool AtNumber => char.IsAsciiDigit(Next) || Next == '.';

    public bool AtName => StartsName(Next);

    public bool AtSuperscript => IsSuperscript(Next);

    /// <summary>What has not been read yet.</summary>
    public ReadOnlySpan<char> Rest => text.AsSpan(position);

    public static bool IsName(string name) => name.Length > 0 && StartsName(name[0]) && name.All(ContinuesName);

    /// <summary>What stands between the signs of equality. Those of comparisons do not count.</summary>
    public static string[] Sides(string equation) => EqualsSign().Split(equation);

    /// <summary>A formula with some text wherever a name stands.</summary>
    public static string Replace(string formula, string name, string text) =>
        Regex.Replace(formula, $@"(?<![\w.]){Regex.Escape(name)}(?!\w)", _ => text);

    /// <summary>
    /// Refuses, in a formula that a person has just typed, what could be read in two ways. It is no part of parsing,
    /// since a formula in a controller file must keep the meaning that it had when the file was written.
    /// </summary>
    public static string Unambiguous(string key, string text)
    {
        if (DotBetweenNumbers().Match(text) is not { Success: true } match)
        {
            return text;
        }

        string before = match.Groups["before"].Value;
        string after = match.Groups["after"].Value;
        string decimalForm = before.All(char.IsAsciiDigit) ? $"{before}.{after}" : "a point";
        throw new FormulaReader(key, text).Error(
            $"the raised dot in {Spelling.Quote(match.Value)} may be a decimal point or a product; "
            + $"write {decimalForm} or {before}*{after}");
    }

    public bool Take(char expected)
    {
        if (Next != expected)
        {
            return false;
        }

        position += Rest.StartsWith("**") ? 2 : 1;
        return true;
    }

    public void Expect(char expected)
    {
        if (!Take(expected))
        {
            throw Unexpected($"'{expected}'");
        }
    }

    public double TakeNumber()
    {
        string digits = Scan(c => char.IsAsciiDigit(c) || c == '.');
        if (Exponent().Match(text, position) is { Success: true } exponent)
        {
            digits += Spelling.PlainMinus(exponent.Value);
            position += exponent.Length;
        }

        return Finite(digits);
    }

    /// <summary>Reads an exponent such as ² or ⁻¹.</summary>
    public double TakeSuperscript()
    {
        static char Plain(char raised) => PlainScripts[Superscripts.IndexOf(raised, StringComparison.Ordinal)];
        return Finite(string.Concat(Scan(IsSuperscript).Select(Plain)));
    }

    /// <summary>Skips the name of a library of mathematics, as in <c>np.sin</c>.</summary>
    public bool TakeLibrary()
    {
        Match library = Library().Match(text, position);
        position += library.Length;
        return library.Success;
    }

    public string TakeName() => Scan(ContinuesName);

    /// <summary>Skips a word, if it is the whole of the next name.</summary>
    public bool TakeWord(string word)
    {
        bool isNext = AtName && Rest.StartsWith(word) && !(Rest.Length > word.Length && ContinuesName(Rest[word.Length]));
        position += isNext ? word.Length : 0;
        return isNext;
    }

    /// <summary>Reads the text up to the bracket that closes an open one, and skips that.</summary>
    public string TakeArguments()
    {
        int depth = 0;
        string text = Scan(c => (depth += c switch { '(' or '[' => 1, ')' or ']' => -1, _ => 0 }) >= 0);
        Expect(')');
        return text;
    }

    public ProblemException Unexpected(string expected)
    {
        if (Next == End)
        {
            return Error($"it ends where {expected} should follow");
        }

        string found = Spelling.Quote(text[position..]);
        return Error(Invariant($"expected {expected} at character {position + 1}, but found {found}{Advice()}"));
    }

    public ProblemException Error(string cause) => new(key, $"Cannot read the formula of {key}: {cause}.");

    private static bool StartsName(char c) => char.IsLetter(c) || c == '_';

    private static bool ContinuesName(char c) =>
        StartsName(c) || c is (>= '0' and <= '9') or (>= '₀' and <= '₉')
        || char.GetUnicodeCategory(c) == UnicodeCategory.NonSpacingMark;

    private static bool IsSuperscript(char c) => Superscripts.Contains(c, StringComparison.Ordinal);

    [GeneratedRegex(@"(?<![\w.₀-₉])(?<before>[0-9.]+(?:[eE][0-9]+)?)[·⋅](?<after>[0-9][0-9.]*)")]
    private static partial Regex DotBetweenNumbers();

    [GeneratedRegex($@"\G[eE][+{Spelling.MinusSigns}]?[0-9]+")]
    private static partial Regex Exponent();

    [GeneratedRegex(@"\G(?:(?:np|numpy|jnp|math|Math|sp|sympy|torch|ca|casadi)\.|std::)(?=[A-Za-z])")]
    private static partial Regex Library();

    [GeneratedRegex("(?<![<>=])==?")]
    private static partial Regex EqualsSign();

    private string Advice() => Next switch
    {
        ',' => "; the decimal sign is a point, and there is no thousands separator",
        '[' or '{' => "; use round brackets to group, and a state's own name in place of an index",
        '\'' or '′' or '@' => "; a formula has no vectors or derivatives, so write out its terms with the states' names",
        '=' => "; write only the right-hand side",
        '%' or '#' => "; a comment goes after the closing quote, 5% is 0.05, and 'periodic' wraps an angle",
        '|' => "; write abs(x) for a magnitude",
        '°' => "; write deg2rad(30) for 30 degrees",
        '√' => "; write sqrt(x) for a root",
        '<' or '>' or '≤' or '≥' or '?' or '&' => "; write a condition as if(a < b, c, d), and nest it for more than one",
        _ when Rest.StartsWith("and ") || Rest.StartsWith("or ") => "; nest if(a < b, c, d) for more than one condition",
        _ when AtName || Next == '(' => "; write * for a product, and leave out any unit",
        _ => "",
    };

    private double Finite(string digits)
    {
        bool isNumber = double.TryParse(digits, NumberStyles.Float, CultureInfo.InvariantCulture, out double value);
        bool isFinite = isNumber && double.IsFinite(value);
        return isFinite ? value : throw Error($"{Spelling.Quote(digits)} is not a finite number");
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
}
