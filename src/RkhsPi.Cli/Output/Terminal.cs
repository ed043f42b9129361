using System.Diagnostics;
using System.Globalization;
using RkhsPi.Support;
using Spectre.Console;

namespace RkhsPi.Cli;

/// <summary>
/// Where one run of the tool writes: results to standard output, progress and messages to standard error.
/// </summary>
internal sealed record Terminal(TextWriter Output, TextWriter Error, CancellationToken Cancellation)
{
    /// <summary>Whether standard error is a screen, so that a progress bar makes sense.</summary>
    public bool ShowsProgress { get; init; }

    /// <summary>Whether standard output is a screen.</summary>
    public bool ShowsTables { get; init; }

    /// <summary>The time between lines of progress where standard error is not a screen.</summary>
    public TimeSpan ProgressInterval { get; init; } = Timeout.InfiniteTimeSpan;

    public bool Json { get; init; }

    /// <summary>Opens standard input.</summary>
    public Func<Stream> OpenInput { get; init; } = () => Stream.Null;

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
            foreach ((string label, string text) in results.Rows)
            {
                Output.WriteLine($"{label.PadRight(width)}  {text}");
            }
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
            Output.WriteLine(string.Join(',', row.Select(Cell)));
        }
    }

    /// <summary>Writes a message, after the results so far.</summary>
    public void Say(string message)
    {
        Output.Flush();
        Error.WriteLine(Spelling.Printable(message));
    }

    public void Say(IEnumerable<string> messages)
    {
        foreach (string message in messages)
        {
            Say(message);
        }
    }

    public T WithProgress<T>(Func<IProgress<SolveProgress>?, T> work)
    {
        if (!ShowsProgress)
        {
            return work(new ProgressLog(Error, ProgressInterval));
        }

        return AnsiConsole.Create(new() { Out = new AnsiConsoleOutput(Error) })
            .Progress()
            .AutoClear(true)
            .Columns(new ProgressBarColumn(), new ElapsedTimeColumn(), new TaskDescriptionColumn())
            .Start(context => work(new Bar(context.AddTask("starting"))));
    }

    private static string? Cell(object value) =>
        value is Enum choice ? Wording.Name(choice) : Convert.ToString(value, CultureInfo.InvariantCulture);

    private static void Draw(Results results)
    {
        Table table = new Table().Border(TableBorder.Rounded).HideHeaders().AddColumns("", "");
        foreach ((string label, string text) in results.Rows)
        {
            table.AddRow(new Text(label), new Text(text));
        }

        AnsiConsole.Write(table);
    }

    private sealed class Bar(ProgressTask task) : IProgress<SolveProgress>
    {
        public void Report(SolveProgress value)
        {
            // A bar that reaches its end stops its clock, and another phase may follow.
            task.Value = 99.0 * value.Step / Math.Max(value.Steps, 1);

            task.Description = Markup.Escape(Wording.Describe(value));
        }
    }

    private sealed class ProgressLog(TextWriter writer, TimeSpan interval) : IProgress<SolveProgress>
    {
        private readonly Stopwatch clock = Stopwatch.StartNew();
        private TimeSpan last;

        public void Report(SolveProgress value)
        {
            if (interval != Timeout.InfiniteTimeSpan && clock.Elapsed - last >= interval)
            {
                last = clock.Elapsed;
                writer.WriteLine(Invariant($"{last.TotalSeconds:F0} s: {Wording.Describe(value)}"));
            }
        }
    }
}
