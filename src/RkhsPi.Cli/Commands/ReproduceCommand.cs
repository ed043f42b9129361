using System.CommandLine;
using System.Diagnostics;
using RkhsPi.Recovery;

namespace RkhsPi.Cli;

internal sealed class ReproduceCommand : ToolCommand
{
    private readonly Argument<string> name = new("EXPERIMENT") { Description = "The experiment." };
    private readonly Option<string> kernel =
        new("--kernel") { Description = "The kind of kernel. The default is product." };
    private readonly Option<string> rule = new("--selection") { Description = "The greedy rule. The default is fast." };
    private readonly Option<int?> candidates =
        NewOption<int?>("--candidates", "M", "The number of candidates. The default is the paper's.");
    private readonly Option<int?> repeat =
        NewOption<int?>("--repeat", "K", "Solve this many times, and report the best time.");
    private readonly Option<string> output = NewOption<string>("--output", "FILE", "The controller file to write.");
    private readonly Option<string> report = ReportOption();

    public ReproduceCommand()
        : base("reproduce", "Run one of the paper's experiments with its published settings.")
    {
        name.AcceptOnlyFromAmong(Experiment.Names);
        kernel.AcceptOnlyFromAmong("product", "radial");
        rule.AcceptOnlyFromAmong("fast", "exact");
        output.Aliases.Add("-o");
        Add(name);
        AddAll(kernel, candidates, rule, repeat, output, report);
    }

    public override Exit Run(ParseResult arguments, Terminal terminal)
    {
        string? target = arguments.GetValue(output);
        string? page = arguments.GetValue(report);
        CheckOutputs(null, target, page);
        int repeats = Within(arguments, repeat, 1, 100_000) ?? 1;
        int? candidateCount = Within(arguments, candidates, 1, 10_000_000);
        KernelKind kind = arguments.GetValue(kernel) == "radial" ? KernelKind.Radial : KernelKind.Product;
        SelectionRule selectionRule = arguments.GetValue(rule) == "exact" ? SelectionRule.Exact : SelectionRule.Fast;
        string experimentName = arguments.GetRequiredValue(name);
        KernelWarmUp.Start(Experiment.KernelOf(experimentName, kind).Profile);
        Experiment experiment = Experiment.Create(experimentName, kind);
        Candidates states = experiment.CreateCandidates(candidateCount);

        Outcome SolveOnce(IProgress<SolveProgress>? progress)
        {
            long start = Stopwatch.GetTimestamp();
            var (selection, result) = experiment.Run(states, selectionRule, progress, terminal.Cancellation);
            return new Outcome(selection, result, Stopwatch.GetElapsedTime(start));
        }

        Outcome fastest = terminal.WithProgress(progress =>
            Enumerable.Repeat(progress, repeats).Select(SolveOnce).Aggregate(Outcome.Faster));
        PolicyIterationResult result = fastest.Result;
        double[] errors = [.. result.History.Select(iteration => experiment.TestError(iteration.Function))];
        Results results = new()
        {
            { "experiment", "Experiment", experimentName },
            { "status", "Status", result.Status },
            { "kernel", "Kernel", experiment.Kernel.ToString() },
            { "selection", "Selection", selectionRule },
            { "candidates", "Candidates", states.Count },
            Figures(experiment, fastest, errors),
            Results.Machine(),
        };
        HtmlPage? html =
            page is null ? null : Report.Of(fastest.Selection, result, errors, results, terminal.Cancellation);
        terminal.Cancellation.ThrowIfCancellationRequested();

        bool converged = result.Status == IterationStatus.Converged;
        string message = result.Message;
        if (target is not null)
        {
            message += converged ? Save(experiment, result.Controller, target) : " No controller was written.";
        }

        html?.Save(page!);
        terminal.Print(results);
        terminal.Say(message);
        return converged ? Exit.Success : Exit.Failed;
    }

    private static Results Figures(Experiment experiment, Outcome outcome, double[] errors) => new()
    {
        { "centers", "Centers", outcome.Selection.Count },
        { "greedyResidual", "Greedy residual", outcome.Selection.Residual },
        { "greedyResiduals", null, outcome.Selection.ResidualHistory },
        { "testErrors", "Test error per iteration", errors },
        { "testError", "Test error", experiment.TestError(outcome.Result.Controller.Function) },
        { "hjbResidual", "HJB residual (RMS)", outcome.Result.HjbResidual },
        { "solveSeconds", "Time", Results.Time(outcome.Elapsed.TotalSeconds) },
        { "phaseSeconds", null, Results.Seconds([.. outcome.Selection.PhaseTimes, .. outcome.Result.PhaseTimes]) },
        { "peakMemoryBytes", null, Process.GetCurrentProcess().PeakWorkingSet64 },
    };

    // Returns the sentence that tells of it.
    private static string Save(Experiment experiment, Controller solved, string path)
    {
        new Controller(experiment.AsFormulas().Plant, solved.Function, solved.Lqr, solved.Region).Save(path);
        return $" Wrote {path}.";
    }

    private sealed record Outcome(CenterSelection Selection, PolicyIterationResult Result, TimeSpan Elapsed)
    {
        public static Outcome Faster(Outcome one, Outcome other) => other.Elapsed < one.Elapsed ? other : one;
    }
}
