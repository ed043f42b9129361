using System.Text.RegularExpressions;
using RkhsPi.Support;

namespace RkhsPi.Cli;

/// <summary>The line of a table that names its columns.</summary>
/// <param name="Line">Its number, counted from 1.</param>
/// <param name="Separator">What parts the cells of the rows below it.</param>
/// <param name="Cells">The names, each with its unit if it has one.</param>
internal sealed partial record TableHeader(int Line, char Separator, string[] Cells)
{
    private const int MaxTitleLines = 100;

    // With one column all of these tie, and the semicolon wins, which leaves commas to the numbers.
    private const string Marks = ";,\t|";

    /// <summary>Finds the header below any titles.</summary>
    /// <exception cref="InputException">No line names all the columns.</exception>
    public static TableHeader Find(string path, string[] lines, IReadOnlyList<string> names)
    {
        int[] lineNumbers = [.. Enumerable.Range(1, Math.Min(lines.Length, MaxTitleLines))];
        TableHeader Split(int line, char separator) =>
            new(line, separator, TableRows.Cells(Uncommented(lines[line - 1]), separator));
        IEnumerable<TableHeader> ByMarks(int line) =>
            Marks.Select(mark => Split(line, mark)).OrderByDescending(header => header.Cells.Length);

        // A title may mention the states too, so spaces come last, and there the line with the fewest words is taken.
        TableHeader[] candidates =
        [
            .. lineNumbers.SelectMany(ByMarks),
            .. lineNumbers.Select(line => Split(line, TableRows.Spaces)).OrderBy(header => header.Cells.Length),
        ];
        if (candidates.FirstOrDefault(header => header.CountFound(names) == names.Count) is not { } found)
        {
            throw Missing(path, candidates, names);
        }

        return IsComment(lines[found.Line - 1]) ? found with { Separator = found.SeparatorOfRows(lines) } : found;
    }

    public static bool IsComment(string line) => line.AsSpan().TrimStart() is ['#' or '%', ..];

    /// <summary>The unit of a header's cell such as "x (rad)" or "v [m/s]", or an empty text.</summary>
    public static string UnitOf(string cell) => Unit().Match(cell).Value.Trim().Trim('(', ')', '[', ']');

    /// <summary>The columns that a name fits best: exactly, or else with a unit, or else in another case.</summary>
    /// <param name="name">The name.</param>
    /// <param name="names">All the names that are looked for, since another case must not be another of them.</param>
    public int[] ColumnsOf(string name, IReadOnlyList<string> names)
    {
        int[] Where(Func<string, bool> fits) => [.. Enumerable.Range(0, Cells.Length).Where(k => fits(Cells[k]))];

        if (Where(cell => cell == name) is { Length: > 0 } exact)
        {
            return exact;
        }

        int[] withUnit = Where(cell => WithoutUnit(cell) == name);
        bool caseMatters = names.Any(other => other != name && other.Equals(name, StringComparison.OrdinalIgnoreCase));
        return withUnit.Length > 0 || caseMatters
            ? withUnit
            : Where(cell => WithoutUnit(cell).Equals(name, StringComparison.OrdinalIgnoreCase));
    }

    private static string Uncommented(string line) =>
        IsComment(line) ? line.TrimStart().TrimStart('#', '%').TrimStart(' ') : line;

    private static string WithoutUnit(string cell) => cell is [.., ')' or ']'] ? Unit().Replace(cell, "") : cell;

    private static InputException Missing(string path, TableHeader[] candidates, IReadOnlyList<string> names)
    {
        TableHeader nearest = candidates
            .Where(header => header.Cells.Any(cell => cell.Length > 0))
            .MaxBy(header => header.CountFound(names)) ?? candidates[0];
        string missing = names.First(name => nearest.ColumnsOf(name, names).Length == 0);
        bool undecodable = nearest.Cells.Any(cell => cell.Contains(TextFile.Undecodable, StringComparison.Ordinal));
        string advice = undecodable ? " " + TextFile.EncodingAdvice : "";
        string cause = $"No column is named '{missing}'. The header must name the states: {Spelling.List(names)}.";
        return new(path, nearest.Line, cause + advice);
    }

    [GeneratedRegex(@"\s*(?:\([^\[\]]*\)|\[[^\[\]]*\])$")]
    private static partial Regex Unit();

    private int CountFound(IReadOnlyList<string> names) => names.Count(name => ColumnsOf(name, names).Length > 0);

    // NumPy writes a header as a comment, just as it was given, whatever parts the numbers.
    private char SeparatorOfRows(string[] lines)
    {
        string firstRow = lines.Skip(Line).FirstOrDefault(line => line.Trim().Length > 0 && !IsComment(line)) ?? "";
        bool Fits(char separator) => TableRows.Cells(firstRow, separator) is var cells
            && cells.Length == Cells.Length
            && !cells.Any(cell => cell is [.., ',' or ';']);
        return $"{Separator}{Marks}{TableRows.Spaces}".FirstOrDefault(Fits, Separator);
    }
}
