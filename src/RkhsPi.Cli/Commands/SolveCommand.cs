using System.CommandLine;
using System.Diagnostics;
using RkhsPi.Numerics;
using RkhsPi.ProblemFiles;
using RkhsPi.Recovery;
using RkhsPi.Storage;
using RkhsPi.Support;
using RkhsPi.Verification;

namespace RkhsPi.Cli;

internal sealed class SolveCommand : ToolCommand
{
    // A longer list would not fit a line of the table.
    private const int MostScalesShown = 12;

    private readonly Argument<string> problem = new("PROBLEM.toml") { Description = "The problem file." };
    private readonly Option<string> output = NewOption<string>("--output", "FILE", "The controller file to write.");
    private readonly Option<string> report = ReportOption();
    private readonly Option<int?> maxCenters = NewOption<int?>("--max-centers", "N", "The budget of centers.");
    private readonly Option<int?> seed = NewOption<int?>("--seed", "N", "The seed of all sampling.");

    private readonly Option<string> method =
        NewOption<string>("--method", "value|policy", "The method. By default the solver chooses.");

    private readonly Option<string> timeLimit =
        NewOption<string>("--time-limit", "SECONDS", "End in this time, with the best controller that is verified.");

    private readonly Option<bool> force = new("--force")
    {
        Description = "Write the controller even if it fails its verification.",
    };

    public SolveCommand()
        : base("solve", "Solve a problem file, verify the controller and save it.")
    {
        output.Aliases.Add("-o");
        Add(problem);
        AddAll(output, report, method, timeLimit, maxCenters, seed, force);
    }

    public override Exit Run(ParseResult arguments, Terminal terminal)
    {
        string problemPath = arguments.GetRequiredValue(problem);
        string? controllerPath = arguments.GetValue(output);
        string? reportPath = arguments.GetValue(report);
        CheckOutputs(problemPath, controllerPath, reportPath);
        KernelWarmUp.Start(KernelProfile.Gaussian, KernelProfile.InverseMultiquadric, KernelProfile.Matern52);
        ProblemFile file = ProblemFile.Load(problemPath);
        SolverOptions options = Override(file, arguments);

        VerifierWarmUp.Start();
        long start = Stopwatch.GetTimestamp();
        Solution solution = terminal.WithProgress(progress => Solve(file, options, progress, terminal.Cancellation));
        string[] notes = [.. file.Notes, .. solution.Notes];
        Results results = Describe(solution, options, notes, Stopwatch.GetElapsedTime(start));
        bool stresses = reportPath is not null && solution.Verification.Runs > 0;
        StressTable stress = new(stresses ? Verifier.Stress(solution.UnverifiedController, options.Seed, terminal.Cancellation) : null);

        string? savedPath = solution.Succeeded || arguments.GetValue(force) ? controllerPath : null;
        List<OutputFile> files = [];
        if (savedPath is not null)
        {
            files.Add(new(savedPath, OutputKind.Controller, ControllerFile.Encode(solution.UnverifiedController)));
        }

        if (reportPath is not null)
        {
            files.Add(Report.Of(solution, results, stress, terminal.Cancellation).ToFile(reportPath));
        }

        terminal.Cancellation.ThrowIfCancellationRequested();
        AtomicFile.WriteAll(files);
        terminal.Print(new() { results, stress.ToResults() });
        terminal.Say([solution.Message, .. notes, .. stress.Sentences, Outcome(solution.Succeeded, savedPath)]);
        return solution.Succeeded ? Exit.Success : Exit.Failed;
    }

    private static string Outcome(bool succeeded, string? savedPath) => (succeeded, savedPath) switch
    {
        (true, null) => "Add -o FILE to save the controller.",
        (true, _) => $"Wrote {savedPath}.",
        (false, null) => "No controller was written.",
        (false, _) => $"Wrote {savedPath}, as forced. Do not use it on a plant.",
    };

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

    private static Results Describe(Solution solution, SolverOptions options, string[] notes, TimeSpan elapsed)
    {
        Controller controller = solution.UnverifiedController;
        Kernel? kernel = controller.CenterCount == 0 ? null : controller.Kernel;
        bool holdsWithInput = Spans.MaxAbs(controller.HoldingInput) > 0;
        bool showsScale = controller.Method == SolverMethod.Value && controller.StateCount <= MostScalesShown;
        string? ForValueLaw(string label) => controller.Method == SolverMethod.Value ? label : null;
        return new()
        {
            { "name", "Problem", controller.Problem.Name.Length > 0 ? controller.Problem.Name : null },
            { "status", "Status", solution.Status },
            { "verified", null, solution.Succeeded },
            { "message", null, solution.Message },
            { "notes", null, notes },
            { "method", "Method", controller.Method },
            { "centers", "Centers", controller.CenterCount },
            { "kernel", "Kernel", kernel?.Profile },
            { "degree", ForValueLaw("Degree"), kernel?.Degree },
            { "gamma", ForValueLaw("Gamma"), kernel?.Gamma },
            { "scale", showsScale ? "State scale" : null, solution.StateScale },
            { "holdingInput", holdsWithInput ? "Holding input" : null, controller.HoldingInput.ToArray() },
            { "tolerance", null, options.Tolerance },
            { "seed", null, options.Seed },
            { "bounds", null, options.Bounds },
            { "boundsEnforced", null, solution.Rounds.Any(round => round.BoundsEnforced) },
            { "damped", null, solution.Rounds.Any(round => round.Damped) },
            { "iterations", ForValueLaw("Policy iterations"), solution.Rounds.Sum(round => round.Iterations.Count) },
            Evidence.Of(solution.Verification, controller),
            { "solveSeconds", "Time", Results.Time(elapsed.TotalSeconds) },
            { "phaseSeconds", null, Results.Seconds(solution.PhaseTimes) },
            Results.Machine(),
        };
    }

    // The command line goes before the file's [solver] table.
    private SolverOptions Override(ProblemFile file, ParseResult arguments)
    {
        SolverOptions options = file.Options with
        {
            MaxCenters = Within(arguments, maxCenters, 1, SolverOptions.CenterLimit) ?? file.Options.MaxCenters,
            Seed = arguments.GetValue(seed) ?? file.Options.Seed,
        };
        if (arguments.GetValue(method) is { } name)
        {
            options = options with { Method = SolverTable.Choice<SolverMethod>(method.Name, name) };
        }

        if (Number(arguments, timeLimit) is double seconds)
        {
            options = options with { TimeLimit = SolverTable.TimeLimit(timeLimit.Name, seconds) };
        }

        // The file has passed this check, so a fault now is an option's, and must not be given a line.
        options.Check(file.Problem.Plant);
        return options;
    }
}
