using System.CommandLine;
using System.Diagnostics;
using RkhsPi.Numerics;

namespace RkhsPi.Cli;

internal sealed class SolveCommand : ToolCommand
{
    private readonly Argument<string> problem = new("PROBLEM.toml") { Description = "The problem file." };
    private readonly Option<string> output = new("--output", "-o") { Description = "The controller file to write.", HelpName = "FILE" }, report = ReportOption();
    private readonly Option<int?> maxCenters = new("--max-centers") { Description = "The budget of centers.", HelpName = "N" };
    private readonly Option<int?> seed = new("--seed") { Description = "The seed of all sampling.", HelpName = "N" };
    private readonly Option<bool> force = new("--force") { Description = "Write the controller even if it fails its verification." };

    public SolveCommand()
        : base("solve", "Solve a problem file, verify the controller and save it.")
    {
        Add(problem);
        Array.ForEach<Option>([output, report, maxCenters, seed, force], Add);
    }

    public override Exit Run(ParseResult arguments, Terminal terminal)
    {
        (string path, string? target, string? page) = (arguments.GetRequiredValue(problem), arguments.GetValue(output), arguments.GetValue(report));
        CheckOutputs(path, target, page);
        ProblemFile file = ProblemFile.Load(path);
        SolverOptions options = file.Options with
        {
            MaxCenters = Within(arguments, maxCenters, 1, GreedySelector.MaxCenters) ?? file.Options.MaxCenters,
            Seed = arguments.GetValue(seed) ?? file.Options.Seed,
        };
        long start = Stopwatch.GetTimestamp();
        Solution solution = terminal.WithProgress(progress => Solve(file, options, progress, terminal.Cancellation));
        Results results = Describe(solution, options, Stopwatch.GetElapsedTime(start));
        HtmlPage? html = page is null ? null : Report.Of(solution, results, terminal.Cancellation);
        terminal.Cancellation.ThrowIfCancellationRequested();
        bool save = target is not null && (solution.Succeeded || arguments.GetValue(force));
        if (save)
        {
            solution.UnverifiedController.Save(target!);
        }

        html?.Save(page!);
        terminal.Print(results);
        solution.Notes.Append(solution.Message).ToList().ForEach(terminal.Say);
        terminal.Say(save ? $"Wrote {target}{(solution.Succeeded ? "" : ", as forced. Do not use it on a plant")}." : solution.Succeeded ? "Add -o FILE to save the controller." : "No controller was written.");
        return solution.Succeeded ? Exit.Success : Exit.Failed;
    }

    private static Solution Solve(
        ProblemFile file, SolverOptions options, IProgress<SolveProgress>? progress, CancellationToken cancellation)
    {
        try
        {
            return HjbSolver.Solve(file.Problem, options, progress, cancellation);
        }
        catch (ProblemException fault)
        {
            throw file.Locate(fault);
        }
    }

    private static Results Describe(Solution solution, SolverOptions options, TimeSpan elapsed)
    {
        Controller controller = solution.UnverifiedController;
        Kernel? kernel = controller.CenterCount == 0 ? null : controller.Kernel;
        return new()
        {
            { "name", "Problem", controller.Problem.Name.Length > 0 ? controller.Problem.Name : null },
            { "status", "Status", solution.Status },
            { "verified", null, solution.Succeeded },
            { "message", null, solution.Message },
            { "notes", null, solution.Notes },
            { "centers", "Centers", controller.CenterCount },
            { "kernel", "Kernel", kernel?.Profile },
            { "degree", "Degree", kernel?.Degree },
            { "gamma", "Gamma", kernel?.Gamma },
            { "scale", controller.StateCount <= 12 ? "State scale" : null, solution.StateScale },
            { "holdingInput", Spans.MaxAbs(controller.HoldingInput) > 0 ? "Holding input" : null, controller.HoldingInput.ToArray() },
            { "tolerance", null, options.Tolerance },
            { "seed", null, options.Seed },
            { "bounds", null, options.Bounds },
            { "boundsEnforced", null, solution.Rounds.Any(round => round.BoundsEnforced) },
            { "damped", null, solution.Rounds.Any(round => round.Damped) },
            { "iterations", "Policy iterations", solution.Rounds.Sum(round => round.Iterations.Count) },
            Results.Evidence(solution.Verification),
            { "solveSeconds", "Seconds", elapsed.TotalSeconds },
            { "phaseSeconds", null, Results.Seconds(solution.PhaseTimes) },
            Results.Machine(),
        };
    }
}
