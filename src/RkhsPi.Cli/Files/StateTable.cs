using System.Text.RegularExpressions;
using RkhsPi.Support;

namespace RkhsPi.Cli;

/// <summary>A table of states, as spreadsheets, NumPy and people save it. Columns are found by name.</summary>
internal sealed partial class StateTable
{
    private const int MaxBytes = 256 << 20;

    private static readonly string[] SummaryLabels = ["total", "totals", "grand total", "sum", "mean", "average"];

    private readonly string path;
    private readonly string[] lines;
    private readonly TableHeader header;
    private readonly OrderedDictionary<string, int> columns = [];
    private readonly List<string> notes = [];

    private StateTable(string path, string text, IReadOnlyList<string> states, IReadOnlyList<string> optional)
    {
        this.path = path;
        lines = text.Split('\n');
        header = TableHeader.Find(path, lines, states);
        string[] names = [.. states, .. optional];
        foreach (string name in names)
        {
            int[] found = header.ColumnsOf(name, names);
            if (found.Length > 1)
            {
                throw HeaderError($"There are two columns named '{name}'.");
            }

            if (found.Length == 1)
            {
                columns[name] = found[0];
            }
            else if (states.Contains(name))
            {
                throw HeaderError($"No column is named '{name}'.");
            }
        }
    }

    /// <summary>
    /// The names that were found: all the states, and then those of the optional ones that have a column.
    /// </summary>
    public IReadOnlyList<string> Names => columns.Keys;

    /// <summary>What the user should know about the rows that have been read.</summary>
    public IReadOnlyList<string> Notes => notes;

    /// <summary>Opens a file, or standard input for the path "-".</summary>
    /// <exception cref="InputException">It is no table, or a state has no column.</exception>
    public static StateTable Open(
        string path, Func<Stream> openInput, IReadOnlyList<string> states, IReadOnlyList<string> optional)
    {
        string name = path == "-" ? "<stdin>" : path;
        try
        {
            byte[] bytes = path == "-" ? BoundedFile.Read(openInput(), MaxBytes) : BoundedFile.Read(path, MaxBytes);
            return new(name, TextFile.Decode(bytes), states, optional);
        }
        catch (InvalidDataException exception)
        {
            throw new InputException(name, 0, exception.Message);
        }
    }

    /// <summary>Whether the header gives a column's unit as degrees.</summary>
    public bool IsInDegrees(string name) => Degrees().IsMatch(TableHeader.UnitOf(header.Cells[columns[name]]));

    public InputException HeaderError(string cause) => new(path, header.Line, cause);

    /// <summary>The numbers under <see cref="Names"/>, row by row.</summary>
    /// <exception cref="InputException">A row is wrong, or could be read in two ways.</exception>
    public double[] ReadNumbers()
    {
        List<double> values = [];
        TableNumbers numbers = new(path, header.Separator);
        for (int line = header.Line + 1; line <= lines.Length;)
        {
            TableRow row = TableRows.At(lines, line, header.Separator);
            line += row.LineCount;
            CheckQuotes(row);
            if (row.Cells.All(cell => cell.Length == 0) || IsComment(row))
            {
                continue;
            }

            CheckCellCount(row);
            NoteSummary(row);
            foreach ((string name, int column) in columns)
            {
                values.Add(numbers.Parse(row.Line, name, column < row.Cells.Length ? row.Cells[column] : ""));
            }
        }

        numbers.CheckUnambiguous();
        return [.. values];
    }

    [GeneratedRegex(@"^(?:°|deg(?:rees?)?\b)", RegexOptions.IgnoreCase | RegexOptions.CultureInvariant)]
    private static partial Regex Degrees();

    // Such a row may be a spreadsheet's sum, or the very state that the user is after, so it is read.
    private void NoteSummary(TableRow row)
    {
        string label = row.Cells[0];
        if (notes.Count == 0 && SummaryLabels.Contains(label.TrimEnd(':'), StringComparer.OrdinalIgnoreCase))
        {
            string note = $"The row {Spelling.Quote(label)} is read as a state like the others.";
            notes.Add(Spelling.Located(path, row.Line, note));
        }
    }

    private bool IsComment(TableRow row)
    {
        // A spreadsheet's errors look like #N/A or #DIV/0!, and a label in another column may look like #1.
        bool isSpreadsheetError = row.Cells[0] is ['#', >= 'A' and <= 'Z', ..];
        bool spoilsANumber = columns.ContainsValue(0) && !isSpreadsheetError;
        return TableHeader.IsComment(lines[row.Line - 1]) && (spoilsANumber || row.Cells.Length != header.Cells.Length);
    }

    // Two stray quotes look like one cell with line breaks, and would swallow the rows between them.
    private void CheckQuotes(TableRow row)
    {
        bool IsWholeRow(string line) => TableRows.Cells(line, header.Separator) is var cells
            && columns.Values.All(column => column < cells.Length && TableNumbers.IsNumber(cells[column]));

        if (row.LineCount > 1 && lines.Skip(row.Line - 1).Take(row.LineCount).Count(IsWholeRow) > 1)
        {
            throw new InputException(path, row.Line, "A quote is not closed, so it is unclear where this row ends.");
        }
    }

    private void CheckCellCount(TableRow row)
    {
        // Between spaces an empty cell leaves no trace, so only a full row can be trusted.
        bool fits = header.Separator == TableRows.Spaces
            ? row.Cells.Length == header.Cells.Length
            : row.Cells.Skip(header.Cells.Length).All(cell => cell.Length == 0);
        if (fits)
        {
            return;
        }

        string advice = header.Separator switch
        {
            ',' => " With decimal commas, separate the cells by semicolons.",
            TableRows.Spaces => " If a cell is empty or holds a space, separate the cells by commas.",
            _ => "",
        };
        string cause = Invariant($"This row has {row.Cells.Length} cells, but the header has {header.Cells.Length}.");
        throw new InputException(path, row.Line, cause + advice);
    }
}
