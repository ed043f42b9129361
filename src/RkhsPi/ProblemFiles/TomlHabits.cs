using System.Globalization;
using System.Text;
using System.Text.RegularExpressions;
using RkhsPi.Formulas;
using RkhsPi.Support;

namespace RkhsPi.ProblemFiles;

/// <summary>
/// Rewrites as TOML what people type out of habit: <c>% comment</c>, <c>mu = 1.0;</c>, <c>x1' =</c>, <c>θ =</c>,
/// <c>.5</c> and <c>[1 0; 0 1]</c>. Valid TOML comes through unchanged, and every line keeps its number.
/// </summary>
internal sealed partial class TomlHabits
{
    private readonly string text;
    private readonly StringBuilder mended = new();
    private int position;

    private TomlHabits(string text) => this.text = text;

    private int Line => 1 + text.AsSpan(0, position).Count('\n');

    /// <exception cref="ProblemException">A habit is ambiguous, or a block comment is not closed.</exception>
    public static string Mend(string text)
    {
        TomlHabits habits = new(text);
        while (habits.position < text.Length)
        {
            habits.MendNext();
        }

        return habits.mended.ToString();
    }

    private void MendNext()
    {
        if (TakeComment() is { } lineEnds)
        {
            mended.Append(lineEnds);
        }
        else if ((Take(Key()) ?? Take(FormulaKey())) is { } key)
        {
            mended.Append(BareKey().IsMatch(key) ? key : $"\"{key}\"");
        }
        else if (Take(EqualsSign()) is { } sign)
        {
            mended.Append(sign);
            MendValue();
        }
        else if (Take(ClosingSemicolon()) is null)
        {
            mended.Append(Take(StringOrWord()) ?? text[position++].ToString());
        }
    }

    // Gives quotes to a list or a number that TOML would refuse. Whatever else is wrong is left for the parser to report.
    private void MendValue()
    {
        int start = position;
        string value = TakeUnquotedValue() ?? "";
        string number = Spelling.PlainMinus(value);
        if (LooseNumber().IsMatch(number) && !StrictNumber().IsMatch(value))
        {
            mended.Append(CultureInfo.InvariantCulture, $"'{number}'");
        }
        else if (MatrixText.IsMatrix(value) && !TomlTree.IsValue(value))
        {
            mended.Append(CultureInfo.InvariantCulture, $"'''{value}'''");
        }
        else
        {
            position = start;
        }
    }

    // The value without its comments, or null if it holds a string or a table, or its brackets do not close.
    private string? TakeUnquotedValue()
    {
        StringBuilder value = new();
        int depth = 0;
        while (position < text.Length && !(depth == 0 && EndOfValue().IsMatch(text, position)))
        {
            if (TakeComment() is { } lineEnds)
            {
                value.Append(lineEnds);
                continue;
            }

            char next = text[position++];
            bool transposes = next == '\'' && value is [.., ']' or ')'];
            if (next is '"' or '\'' or '{' or '=' && !transposes)
            {
                return null;
            }

            depth += next switch { '(' or '[' => 1, ')' or ']' => -1, _ => 0 };
            value.Append(next);
        }

        return depth == 0 ? value.ToString().TrimEnd(' ', '\t') : null;
    }

    // Returns the line ends inside a comment, which are all that is kept of it.
    private string? TakeComment()
    {
        if (text[position] is not ('#' or '%' or '/'))
        {
            return null;
        }

        if (PercentageOrDivision().IsMatch(text, position))
        {
            throw TomlTree.AtLine(
                Line,
                "After a number, % or // may be arithmetic or start a comment. "
                + "Write 5% as 0.05, and start a comment with #.");
        }

        string? comment = BlockStart().IsMatch(text, position) ? TakeBlockComment() : Take(LineComment());
        return comment is null ? null : new string('\n', comment.AsSpan().Count('\n'));
    }

    // Blocks nest, as they do in MATLAB.
    private string TakeBlockComment()
    {
        int start = position;
        int depth = 1;
        for (Match mark = BlockMark().Match(text, start + 1); mark.Success; mark = mark.NextMatch())
        {
            depth += mark.Value.Contains('{') ? 1 : -1;
            if (depth == 0)
            {
                position = mark.Index + mark.Length;
                return text[start..position];
            }
        }

        throw TomlTree.AtLine(
            Line,
            "This block comment is never closed, so it would hide the rest of the file. "
            + "End each %{ with a %} that has a line to itself.");
    }

    private string? Take(Regex pattern)
    {
        Match match = pattern.Match(text, position);
        position += match.Length;
        return match.Success ? match.Value : null;
    }

    // MATLAB's block comment has %{ and %} on lines of their own.
    [GeneratedRegex(@"\G(?<=^[ \t]*)%\{[ \t]*$", RegexOptions.Multiline)]
    private static partial Regex BlockStart();

    [GeneratedRegex(@"^[ \t]*%[{}][ \t]*$", RegexOptions.Multiline)]
    private static partial Regex BlockMark();

    [GeneratedRegex(@"\G(?:#|%|//).*")]
    private static partial Regex LineComment();

    // "5%", "5 %" and "7 % 2", but not "5 % kilograms".
    [GeneratedRegex(@"\G(?:(?<=[0-9])%|(?<=[0-9][ \t]*)(?:%|//)[ \t0-9.]*(?:[,;\]}#]|$))", RegexOptions.Multiline)]
    private static partial Regex PercentageOrDivision();

    // A name in any alphabet, its derivative or its next value: x', dx/dt, der(x), x+, x[k+1].
    [GeneratedRegex(@"\G[\w₀-₉]+(?:['′’]+|/dt|\([\w₀-₉]+\)|\[[0-9]+\]|[+⁺]|[(\[] *[knt] *\+ *1 *[)\]])?(?=[ \t]*=)")]
    private static partial Regex Key();

    // A formula before a range, as in x + v = [-1, 1]. No key of TOML has one of these signs.
    [GeneratedRegex(
        @"\G(?<=(?:^|[{,])[ \t]{0,40})(?=[^=,\n]{0,200}(?:[+*/^(²³]| - ))"
            + @"[\w(\-](?:[\w+\-*/^(). ²³]|(?<=\([^()=\n]{0,60}),){0,200}?(?=[ \t]*=[ \t]*\[)",
        RegexOptions.Multiline)]
    private static partial Regex FormulaKey();

    [GeneratedRegex("^[A-Za-z0-9_]+$")]
    private static partial Regex BareKey();

    [GeneratedRegex(@"\G=[ \t]*")]
    private static partial Regex EqualsSign();

    [GeneratedRegex(@"\G;(?=[ \t]*(?:#|%|//|$))", RegexOptions.Multiline)]
    private static partial Regex ClosingSemicolon();

    [GeneratedRegex(""""\G(?:"""(?:[^\\]|\\[\s\S])*?"{3,5}|'''[\s\S]*?'{3,5}|"(?:[^"\\\n]|\\.)*"|'[^'\n]*'|[\w₀-₉]+)"""")]
    private static partial Regex StringOrWord();

    [GeneratedRegex(@"\G(?:[\n#%;,}]|//)")]
    private static partial Regex EndOfValue();

    [GeneratedRegex(@"^[+-]?(?:(?:0|[1-9][0-9]*)(?:\.[0-9]*)?|\.[0-9]+)(?:[eE][+-]?[0-9]+)?$")]
    private static partial Regex LooseNumber();

    [GeneratedRegex(@"^[+-]?[0-9]+(?:\.[0-9]+)?(?:[eE][+-]?[0-9]+)?$")]
    private static partial Regex StrictNumber();
}
