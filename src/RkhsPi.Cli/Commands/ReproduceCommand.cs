using System.CommandLine;
using System.Diagnostics;

namespace RkhsPi.Cli;

internal sealed class ReproduceCommand : ToolCommand
{
    private readonly Argument<string> name = new Argument<string>("EXPERIMENT") { Description = "The experiment." }.AcceptOnlyFromAmong(Experiment.Names);
    private readonly Option<string> kernel = new Option<string>("--kernel") { Description = "The kind of kernel. The default is product." }.AcceptOnlyFromAmong("product", "radial");
    private readonly Option<string> rule = new Option<string>("--selection") { Description = "The greedy rule. The default is fast." }.AcceptOnlyFromAmong("fast", "exact");
    private readonly Option<int?> candidates = new("--candidates") { Description = "The number of candidates. The default is the paper's.", HelpName = "M" };
    private readonly Option<int?> repeat = new("--repeat") { Description = "Solve this many times, and report the best time.", HelpName = "K" };
    private readonly Option<string> output = new("--output", "-o") { Description = "The controller file to write.", HelpName = "FILE" }, report = ReportOption();

    public ReproduceCommand()
        : base("reproduce", "Run one of the paper's experiments with its published settings.")
    {
        Add(name);
        Array.ForEach<Option>([kernel, candidates, rule, repeat, output, report], Add);
    }

    public override Exit Run(ParseResult arguments, Terminal terminal)
    {
        (string? target, string? page) = (arguments.GetValue(output), arguments.GetValue(report));
        CheckOutputs(null, target, page);
        int repeats = Within(arguments, repeat, 1, 100_000) ?? 1;
        Experiment experiment = Experiment.Create(arguments.GetRequiredValue(name), arguments.GetValue(kernel) == "radial" ? KernelKind.Radial : KernelKind.Product);
        Candidates states = experiment.CreateCandidates(Within(arguments, candidates, 1, 10_000_000));
        SelectionRule selectionRule = arguments.GetValue(rule) == "exact" ? SelectionRule.Exact : SelectionRule.Fast;
        (CenterSelection selection, PolicyIterationResult result, TimeSpan elapsed) = terminal.WithProgress(progress => Enumerable.Range(0, repeats).Select(_ =>
        {
            long start = Stopwatch.GetTimestamp();
            (CenterSelection selection, PolicyIterationResult result) = experiment.Run(states, selectionRule, progress, terminal.Cancellation);
            return (selection, result, Elapsed: Stopwatch.GetElapsedTime(start));
        }).MinBy(run => run.Elapsed));
        double[] errors = [.. result.History.Select(iteration => experiment.TestError(iteration.Function))];
        KeyValuePair<string, TimeSpan>[] phases = [.. selection.PhaseTimes, .. result.PhaseTimes];
        Results results = new()
        {
            { "experiment", "Experiment", arguments.GetRequiredValue(name) },
            { "status", "Status", result.Status },
            { "kernel", "Kernel", experiment.Kernel.ToString() },
            { "selection", "Selection", selectionRule },
            { "candidates", "Candidates", states.Count },
            { "centers", "Centers", selection.Count },
            { "greedyResidual", "Greedy residual", selection.Residual },
            { "greedyResiduals", null, selection.ResidualHistory },
            { "testErrors", "Test error per iteration", errors },
            { "testError", "Test error", experiment.TestError(result.Controller.Function) },
            { "hjbResidual", "HJB residual (RMS)", result.HjbResidual },
            { "solveSeconds", "Seconds", elapsed.TotalSeconds },
            { "phaseSeconds", null, Results.Seconds(phases) },
            { "peakMemoryBytes", null, Process.GetCurrentProcess().PeakWorkingSet64 },
            Results.Machine(),
        };
        bool converged = result.Status == IterationStatus.Converged;
        HtmlPage? html = page is null ? null : Report.Of(selection, result, errors, results, terminal.Cancellation);
        terminal.Cancellation.ThrowIfCancellationRequested();
        if (converged && target is not null)
        {
            new Controller(experiment.AsFormulas().Plant, result.Controller.Function, result.Controller.Lqr, result.Controller.Region).Save(target);
        }

        html?.Save(page!);
        terminal.Print(results);
        terminal.Say(result.Message + (target is null ? "" : converged ? $" Wrote {target}." : " No controller was written."));
        return converged ? Exit.Success : Exit.Failed;
    }
}
