using System.Globalization;
using System.Text.RegularExpressions;
using RkhsPi.Support;

namespace RkhsPi.Cli;

/// <summary>
/// Reads the numbers of one table with either decimal sign, and refuses a table in which the sign is in doubt.
/// </summary>
internal sealed partial class TableNumbers(string path, char separator)
{
    private FirstSign? first;
    private bool signIsProven;

    public static bool IsNumber(string cell) => TryParse(cell, out _);

    public double Parse(int line, string name, string cell)
    {
        if (cell.Length == 0)
        {
            throw new InputException(path, line, $"The cell of {name} is empty.");
        }

        if (!TryParse(cell, out double value))
        {
            throw new InputException(
                path,
                line,
                cell.Contains(TextFile.Undecodable, StringComparison.Ordinal)
                    ? TextFile.EncodingAdvice
                    : $"{Spelling.Quote(cell)} in the column {name} is not a number. "
                        + "Write it as in -1234.5, with no unit and no thousands separator.");
        }

        NoteSign(line, cell);
        return value;
    }

    /// <summary>
    /// Call this after the last number. Semicolons between the cells show that a comma is a decimal sign.
    /// </summary>
    public void CheckUnambiguous()
    {
        if (first is { Sign: ',' } && !signIsProven && separator != ';')
        {
            throw new InputException(
                path,
                first.Line,
                $"{Spelling.Quote(first.Cell)} is ambiguous: the comma may be a decimal sign "
                + "or a thousands separator. Use decimal points.");
        }
    }

    private static bool TryParse(string cell, out double value)
    {
        string plain = Spelling.PlainMinus(cell).Replace(',', '.');
        if (double.TryParse(plain, NumberStyles.Float, CultureInfo.InvariantCulture, out value))
        {
            return true;
        }

        value = plain.StartsWith('-') ? double.NegativeInfinity : double.PositiveInfinity;
        return plain.TrimStart('+', '-').ToUpperInvariant() is "INF" or "∞";
    }

    // 1,234 or 1.234 could be a thousand and more.
    [GeneratedRegex(@"^[+-]?[1-9]\d{0,2}[.,]\d{3}$")]
    private static partial Regex LooksGrouped();

    private void NoteSign(int line, string cell)
    {
        int at = cell.AsSpan().IndexOfAny('.', ',');
        if (at < 0)
        {
            return;
        }

        first ??= new FirstSign(cell[at], line, cell);
        signIsProven = signIsProven || !LooksGrouped().IsMatch(Spelling.PlainMinus(cell));
        if (first.Sign != cell[at])
        {
            throw new InputException(
                path,
                line,
                Invariant($"{Spelling.Quote(cell)} here and {Spelling.Quote(first.Cell)} on line {first.Line} ")
                + "use different decimal signs, so one may be a thousands separator. Use one sign throughout.");
        }
    }

    private sealed record FirstSign(char Sign, int Line, string Cell);
}
