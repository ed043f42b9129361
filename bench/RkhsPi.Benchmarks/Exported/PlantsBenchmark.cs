using System.CommandLine;
using RkhsPi.Problems;

namespace RkhsPi.Benchmarks;

/// <summary>
/// "plants": solves plants on which LQR falls short, exports them, and scores the C in a simulation of its own.
/// </summary>
internal sealed class PlantsBenchmark : Command
{
    // The most that each plant's cost may be, as a multiple of the least.
    private static readonly OrderedDictionary<string, double> Targets = new()
    {
        ["double-integrator"] = 1.01,
        ["swing-up"] = 1.03,
        ["arm"] = 1.01,
        ["cart-pole-swing-up"] = 1.05,
        ["planar-quadrotor"] = 1.01,
        ["quadrotor"] = 1.02,
        ["crane"] = 1.04,
        ["lane-change"] = 1.005,
        ["sampled-pendulum"] = 1.1,
        ["servo"] = 1.01,
        ["hover"] = 1.025,
        ["end-stops"] = 1.1,
        ["motor"] = 1.03,
        ["rocket"] = 1.03,
        ["obstacle"] = 1.05,
    };

    private readonly Argument<string[]> plants = new("PLANT")
    {
        Description = "Names in examples/plants, or problem files, each with a table of starts beside it. "
            + "The default is all that have a target.",
    };

    private readonly Option<int[]> seeds = new("--seed")
    {
        Description = "A seed to solve with. It may be repeated.",
        DefaultValueFactory = _ => [0, 1, 2],
    };

    private readonly Option<string> controllerFile = new("--controller") { Description = "Score this file instead." };
    private readonly Option<string> keep = new("--keep") { Description = "A folder to save the solved controllers to." };
    private readonly Option<bool> single = new("--float") { Description = "Export in single precision." };
    private readonly Option<double?> maxLoss = new("--max-loss") { Description = "Export with this option." };
    private readonly Option<bool> lqr = new("--lqr") { Description = "Score limited LQR instead." };

    public PlantsBenchmark()
        : base("plants", "Solve, export and score plants. The status is 1 if one misses its target.")
    {
        Add(plants);
        Array.ForEach<Option>([seeds, controllerFile, keep, single, maxLoss, lqr], Add);
        SetAction(Run);
    }

    // The tables' column lqr_cost comes from another simulator, so these figures also check the scoring.
    private static void ScoreLqr(IEnumerable<string> paths)
    {
        Measure.Header("Plant", "Arrivals", "Cost");
        foreach (string path in paths)
        {
            ControlProblem problem = ProblemFile.Load(path).Problem;
            Plant plant = problem.Plant;
            void Law(double[] state, double[] parameters, double[] input)
            {
                plant = plant.At(parameters);
                plant.Linear.Law.Input(state, input);
            }

            Score score = Score.Of(problem, Law, ScoredStart.Read(Path.ChangeExtension(path, "csv"), problem));
            Measure.Row(Path.GetFileNameWithoutExtension(path), score.ArrivalsText, score.CostText);
        }
    }

    private int Run(ParseResult arguments)
    {
        string[] names = arguments.GetValue(plants) is { Length: > 0 } given ? given : [.. Targets.Keys];
        if (arguments.GetValue(lqr))
        {
            ScoreLqr(names.Select(ToolSolve.ProblemPath));
            return 0;
        }

        bool solves = arguments.GetValue(controllerFile) is null;
        int?[] seedList = solves ? [.. arguments.GetRequiredValue(seeds).Cast<int?>()] : [null];

        Measure.Header(
            "Plant", "Seed", "Method", "Centers", "Arrivals", "Cost", "Target", "Met", "Solve (s)", "Peak (MB)",
            "C (ns)", "Worst (ns)");
        bool allMet = true;
        foreach (string path in names.Select(ToolSolve.ProblemPath))
        {
            foreach (int? seed in seedList)
            {
                try
                {
                    allMet &= ScoreOne(arguments, path, seed);
                }
                catch (InvalidOperationException failure)
                {
                    Measure.Row(Path.GetFileNameWithoutExtension(path), seed, failure.Message);
                    allMet = false;
                }
            }
        }

        return allMet ? 0 : 1;
    }

    // Returns whether the target is met. With no target, the runs need only arrive.
    private bool ScoreOne(ParseResult arguments, string path, int? seed)
    {
        string name = Path.GetFileNameWithoutExtension(path);
        ControlProblem problem = ProblemFile.Load(path).Problem;
        ScoredStart[] starts = ScoredStart.Read(Path.ChangeExtension(path, "csv"), problem);

        ToolSolve? solve = seed is null ? null : ToolSolve.Run(path, seed.Value);
        Controller controller = solve?.Controller ?? Controller.Load(arguments.GetRequiredValue(controllerFile), problem);
        if (solve is not null && arguments.GetValue(keep) is string folder)
        {
            controller.Save(Path.Join(Directory.CreateDirectory(folder).FullName, Invariant($"{name}-{seed}.rkhs")));
        }

        ExportOptions options = new()
        {
            SinglePrecision = arguments.GetValue(single),
            MaxLoss = arguments.GetValue(maxLoss),
        };
        using CompiledController compiled = new(controller, options);
        Score score = Score.Of(problem, compiled.Control, starts);

        // The targets are those of a whole controller, so a smaller one is allowed its loss on top.
        double target = Targets.GetValueOrDefault(name, double.PositiveInfinity) * (1 + (options.MaxLoss ?? 0));
        (double usual, double worst) = compiled.Times();
        Controller exported = compiled.Export.Controller;
        Measure.Row(
            name,
            seed,
            exported.Method,
            exported.CenterCount,
            score.ArrivalsText,
            score.CostText,
            double.IsFinite(target) ? Invariant($"{target:G5}") : "",
            score.Meets(target) ? "yes" : "no",
            solve?.Seconds,
            solve?.PeakBytes / 1_000_000,
            Invariant($"{1e9 * usual:F0}"),
            Invariant($"{1e9 * worst:F0}"));
        return score.Meets(target);
    }
}
