using System.Globalization;
using System.Text.RegularExpressions;
using RkhsPi.Support;
using nietras.SeparatedValues;

namespace RkhsPi.Cli;

/// <summary>Reads states from a CSV file as spreadsheets and people save it. Columns are found by name.</summary>
internal static partial class StateTable
{
    private const int MaxBytes = 256 << 20, MaxTitleLines = 100;

    /// <summary>The states, row by row.</summary>
    public static double[] Read(string path, IReadOnlyList<string> names)
    {
        string text;
        try
        {
            text = TextFile.Read(path, MaxBytes);
        }
        catch (InvalidDataException exception)
        {
            throw new InputException(path, 0, exception.Message);
        }

        (int offset, int headerLine, char separator, string[] header) = FindHeader(path, text, names);
        int[] columns = [.. names.Select(name => Column(header, name, names) switch
        {
            [int column] => column,
            _ => throw new InputException(path, headerLine, $"There are two columns named '{name}'."),
        })];
        List<double> states = [];
        DecimalSigns signs = new(path, separator);
        foreach ((int index, string[] cells) in Rows(text[offset..], separator).Skip(1))
        {
            int line = headerLine + index - 1;
            if (cells.Any(cell => cell.Contains('\n', StringComparison.Ordinal) && !(cell.StartsWith('"') && cell.EndsWith('"'))))
            {
                throw new InputException(path, line, "A quote is not closed, so it is unclear where this row ends.");
            }

            if (cells.All(cell => Unquote(cell).Length == 0) || cells[0].StartsWith('#') && cells.Length != header.Length)
            {
                continue;
            }

            if (cells.Skip(header.Length).Any(cell => cell.Length > 0))
            {
                throw new InputException(path, line, Invariant(
                    $"This row has {cells.Length} cells, but the header has {header.Length}.{(separator == ',' ? " With decimal commas, separate the cells by semicolons." : "")}"));
            }

            states.AddRange(columns.Select((column, i) => signs.Parse(line, names[i], column < cells.Length ? Unquote(cells[column]) : "")));
        }

        signs.CheckUnambiguous();
        return [.. states];
    }

    private static (int Offset, int Line, char Separator, string[] Header) FindHeader(string path, string text, IReadOnlyList<string> names)
    {
        (int Found, int Line, string[] Header) nearest = (-1, 1, []);
        for (int offset = 0, line = 1; offset < text.Length && line <= MaxTitleLines; line++)
        {
            int end = text.IndexOf('\n', offset) is int next and >= 0 ? next : text.Length;

            // The separator that gives the most cells wins. With one column that is the semicolon, which leaves commas to the numbers.
            foreach ((char separator, string[] header) in ";,\t|".Select(sign => (sign, Cells: Header(text[offset..end], sign))).OrderByDescending(choice => choice.Cells.Length))
            {
                int found = names.Count(name => Column(header, name, names).Length > 0);
                if (found == names.Count)
                {
                    return (offset, line, separator, header);
                }

                nearest = found > nearest.Found && header.Any(cell => cell.Length > 0) ? (found, line, header) : nearest;
            }

            offset = end + 1;
        }

        string missing = names.First(name => Column(nearest.Header, name, names).Length == 0);
        throw new InputException(path, nearest.Line, $"No column is named '{missing}'. The header must name the states: {string.Join(", ", names.Take(12))}{(names.Count > 12 ? ", ..." : ".")}"
            + (nearest.Header.Any(cell => cell.Contains(TextFile.Undecodable, StringComparison.Ordinal)) ? " " + TextFile.EncodingAdvice : ""));
    }

    // NumPy writes its header as a comment.
    private static string[] Header(string line, char separator) => [.. Rows(line.TrimStart('#'), separator).Take(1).SelectMany(row => row.Cells).Select(Unquote)];

    // Another case of the name will do, unless that could be another state.
    private static int[] Column(string[] header, string name, IReadOnlyList<string> names)
    {
        bool strict = header.Contains(name) || names.Count(other => other.Equals(name, StringComparison.OrdinalIgnoreCase)) > 1;
        return [.. Enumerable.Range(0, header.Length).Where(k => header[k].Equals(name, strict ? StringComparison.Ordinal : StringComparison.OrdinalIgnoreCase))];
    }

    private static IEnumerable<(int Line, string[] Cells)> Rows(string text, char separator)
    {
        using SepReader reader = Sep.New(separator).Reader(options => options with { HasHeader = false, DisableColCountCheck = true }).FromText(text);
        while (reader.MoveNext())
        {
            yield return Current(reader);
        }
    }

    private static (int, string[]) Current(SepReader reader)
    {
        SepReader.Row row = reader.Current;
        string[] cells = new string[row.ColCount];
        for (int k = 0; k < cells.Length; k++)
        {
            cells[k] = row[k].Span.Trim().ToString();
        }

        return (row.LineNumberFrom, cells);
    }

    private static string Unquote(string cell) => cell is ['"', .., '"'] ? cell[1..^1].Trim() : cell;

    // 1,234 or 1.234 could be a thousand and more.
    [GeneratedRegex(@"^[+-]?[1-9]\d{0,2}[.,]\d{3}$")]
    private static partial Regex LooksGrouped();

    /// <summary>Reads numbers with either decimal sign, and refuses a file in which the sign is in doubt.</summary>
    private sealed class DecimalSigns(string path, char separator)
    {
        private (char Sign, int Line, string Cell)? first;
        private bool proven;

        public double Parse(int line, string name, string cell)
        {
            string plain = cell.Replace('−', '-').Replace(',', '.');
            if (plain.TrimStart('+', '-').ToUpperInvariant() is "INF" or "∞")
            {
                return plain[0] == '-' ? double.NegativeInfinity : double.PositiveInfinity;
            }

            if (!double.TryParse(plain, NumberStyles.Float, CultureInfo.InvariantCulture, out double value))
            {
                throw new InputException(path, line, cell.Length == 0 ? $"The cell of {name} is empty."
                    : $"{Spelling.Quote(cell)} in the column {name} is not a number. Write it with no unit and no thousands separator.");
            }

            if (cell.AsSpan().IndexOfAny('.', ',') is int at and >= 0)
            {
                first ??= (cell[at], line, cell);
                proven = proven || !LooksGrouped().IsMatch(cell.Replace('−', '-'));
                if (first.Value.Sign != cell[at])
                {
                    throw new InputException(path, line, Invariant(
                        $"{Spelling.Quote(cell)} here and {Spelling.Quote(first.Value.Cell)} on line {first.Value.Line} use different decimal signs, so one may be a thousands separator. Use one sign throughout."));
                }
            }

            return value;
        }

        public void CheckUnambiguous()
        {
            if (first is var (sign, line, cell) && !proven && sign == ',' && separator != ';')
            {
                throw new InputException(path, line, $"{Spelling.Quote(cell)} is ambiguous: the comma may be a decimal sign or a thousands separator. Use decimal points.");
            }
        }
    }
}
