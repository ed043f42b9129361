using System.Text.RegularExpressions;

namespace RkhsPi.Cli;

/// <summary>One row of a table.</summary>
/// <param name="Line">The line on which it starts, counted from 1.</param>
/// <param name="LineCount">The lines that it takes, which are several if a quoted cell holds a line break.</param>
/// <param name="Cells">Its cells, without their quotes and outer spaces.</param>
internal sealed record TableRow(int Line, int LineCount, string[] Cells);

/// <summary>
/// Splits text into rows and cells. A quote counts only around a whole cell, as in spreadsheets, so an inch mark is text.
/// CSV libraries let any quote open a quoted part, which joins two rows into one without a word.
/// </summary>
internal static partial class TableRows
{
    /// <summary>The separator that stands for any run of white space.</summary>
    public const char Spaces = ' ';

    /// <summary>The row that starts at a line, counted from 1.</summary>
    public static TableRow At(string[] lines, int line, char separator)
    {
        string text = lines[line - 1];
        if (separator == Spaces || !text.Contains('"', StringComparison.Ordinal))
        {
            return new(line, 1, Cells(text, separator));
        }

        List<string> cells = [];
        int last = line;
        for (int position = 0; position <= text.Length;)
        {
            if (Quoted(lines, last, position, separator) is var (cell, endLine, end))
            {
                cells.Add(cell);
                last = endLine;
                text = lines[last - 1];
                position = end + 1;
                continue;
            }

            int next = text.IndexOf(separator, position);
            next = next < 0 ? text.Length : next;
            cells.Add(text[position..next].Trim());
            position = next + 1;
        }

        return new(line, last - line + 1, [.. cells]);
    }

    /// <summary>The cells of one line, taken alone.</summary>
    public static string[] Cells(string line, char separator)
    {
        if (separator == Spaces)
        {
            return [.. Word().Matches(line).Select(word => Unquoted(word.Value))];
        }

        return line.Contains('"', StringComparison.Ordinal)
            ? At([line], 1, separator).Cells
            : line.Split(separator, StringSplitOptions.TrimEntries);
    }

    // The quoted cell at a position, with the line and position of the separator after it. Null if there is none.
    private static (string Cell, int Line, int End)? Quoted(string[] lines, int line, int position, char separator)
    {
        string text = lines[line - 1];
        position = SkipSpaces(text, position, separator);
        if (position == text.Length || text[position] != '"')
        {
            return null;
        }

        List<string> parts = [];
        int start = position + 1;
        int close = ClosingQuote(text, start);
        while (close < 0 && line < lines.Length)
        {
            parts.Add(text[start..]);
            text = lines[line++];
            start = 0;
            close = ClosingQuote(text, start);
        }

        int end = SkipSpaces(text, close + 1, separator);
        if (close < 0 || (end < text.Length && text[end] != separator))
        {
            return null;
        }

        parts.Add(text[start..close]);
        return (string.Join('\n', parts).Trim(), line, end);
    }

    private static string Unquoted(string word) => word is ['"', .., '"'] ? word[1..^1].Trim() : word;

    // A doubled quote stands for one inside the cell.
    private static int ClosingQuote(string text, int start)
    {
        int quote = text.IndexOf('"', start);
        while (quote >= 0 && text.AsSpan(quote).StartsWith("\"\""))
        {
            quote = text.IndexOf('"', quote + 2);
        }

        return quote;
    }

    private static int SkipSpaces(string text, int position, char separator)
    {
        while (position < text.Length && text[position] != separator && char.IsWhiteSpace(text[position]))
        {
            position++;
        }

        return position;
    }

    // A quoted text, or a word with any unit in brackets that follows it in a header.
    [GeneratedRegex("""
        "[^"]*"(?!\S)|\p{L}[^\s(\[]*\s*(?:\([^()]*\)|\[[^\[\]]*\])(?!\S)|\S+
        """)]
    private static partial Regex Word();
}
