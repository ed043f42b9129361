using System.Globalization;
using RkhsPi.Support;
using Spectre.Console;

namespace RkhsPi.Cli;

/// <summary>Where one run of the tool writes: results to standard output, progress and messages to standard error.</summary>
internal sealed record Terminal(TextWriter Output, TextWriter Error, CancellationToken Cancellation)
{
    /// <summary>Whether standard error is a screen, so that a progress bar makes sense.</summary>
    public bool ShowsProgress { get; init; }

    /// <summary>Whether standard output is a screen.</summary>
    public bool ShowsTables { get; init; }

    public bool Json { get; init; }

    public void Print(Results results)
    {
        if (Json)
        {
            Output.WriteLine(results.ToJson());
        }
        else if (ShowsTables)
        {
            Draw(results);
        }
        else
        {
            int width = results.Rows.Max(row => row.Label.Length);
            results.Rows.ToList().ForEach(row => Output.WriteLine($"{row.Label.PadRight(width)}  {row.Text}"));
        }
    }

    /// <summary>Prints CSV with every digit of each number, or the same table as JSON.</summary>
    public void PrintTable(string[] columns, IEnumerable<object[]> rows)
    {
        if (Json)
        {
            Print(new() { { "columns", null, columns }, { "rows", null, rows } });
            return;
        }

        Output.WriteLine(string.Join(',', columns));
        foreach (object[] row in rows)
        {
            Cancellation.ThrowIfCancellationRequested();
            Output.WriteLine(string.Join(',', row.Select(cell => cell is Enum choice ? Wording.Name(choice) : Convert.ToString(cell, CultureInfo.InvariantCulture))));
        }
    }

    /// <summary>Writes a message, after the results so far.</summary>
    public void Say(string message)
    {
        Output.Flush();
        Error.WriteLine(Spelling.Printable(message));
    }

    public T WithProgress<T>(Func<IProgress<SolveProgress>?, T> work) => ShowsProgress ? WithBar(work) : work(null);

    private static void Draw(Results results)
    {
        Table table = new Table().Border(TableBorder.Rounded).HideHeaders().AddColumns("", "");
        results.Rows.ToList().ForEach(row => table.AddRow(new Text(row.Label), new Text(row.Text)));
        AnsiConsole.Write(table);
    }

    private T WithBar<T>(Func<IProgress<SolveProgress>?, T> work) => AnsiConsole.Create(new() { Out = new AnsiConsoleOutput(Error) }).Progress().AutoClear(true)
        .Columns(new ProgressBarColumn(), new ElapsedTimeColumn(), new TaskDescriptionColumn())
        .Start(context => work(new Bar(context.AddTask("starting"))));

    private sealed class Bar(ProgressTask task) : IProgress<SolveProgress>
    {
        public void Report(SolveProgress value)
        {
            // A bar that reaches its end stops its clock, and another phase may follow.
            task.Value = 99.0 * value.Step / value.Steps;
            task.Description = Invariant($"{value.Phase} {value.Step}/{value.Steps}, residual {Wording.Short(value.Residual)}");
        }
    }
}
