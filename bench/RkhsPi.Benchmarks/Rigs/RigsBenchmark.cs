using System.CommandLine;
using System.Globalization;
using System.Text.RegularExpressions;

namespace RkhsPi.Benchmarks;

/// <summary>"rigs": solves plants with sensors, a delay and uncertain parameters, and scores the exported step.</summary>
internal sealed partial class RigsBenchmark : Command
{
    private const double RequiredShare = 0.98;

    // The most that each rig's cost may be, over that of a controller which knows all and has no delay.
    private static readonly OrderedDictionary<string, double> Targets = new()
    {
        ["pendulum"] = 1.085,
        ["crane"] = 1.075,
        ["cart-pole"] = 1.055,
        ["servo"] = 1.07,
        ["multirotor"] = 1.07,
    };

    private readonly Argument<string[]> rigs = new("RIG")
    {
        Description = "Names in examples/rigs. The default is all that have a target.",
        DefaultValueFactory = _ => [.. Targets.Keys],
    };

    private readonly Option<int[]> seeds = new("--seed")
    {
        Description = "A seed to solve with. It may be repeated.",
        DefaultValueFactory = _ => [0, 1, 2],
    };

    private readonly Option<string> keep = new("--keep")
    {
        Description = "A folder for the solved controllers. One that is already there is not solved again.",
    };

    public RigsBenchmark()
        : base("rigs", "Solve, export and score rigs in both precisions. The status is 1 if one misses its target.")
    {
        Add(rigs);
        Array.ForEach<Option>([seeds, keep], Add);
        SetAction(Run);
    }

    [GeneratedRegex(@"Runs last ([\d.]+) s")]
    private static partial Regex RunTime { get; }

    // Returns whether the target is met.
    private static bool ScoreOne(string name, int seed, Controller controller, double? seconds, bool single)
    {
        string path = Checkout.Example("rigs/" + name);
        double duration = double.Parse(RunTime.Match(File.ReadAllText(path)).Groups[1].Value, CultureInfo.InvariantCulture);
        ScoredStart[] starts = ScoredStart.Read(Path.ChangeExtension(path, "csv"), controller.Problem);
        using CompiledController compiled = new(controller, new ExportOptions { SinglePrecision = single });
        CompiledSteps steps = new(compiled);
        Random noise = new(seed);
        Score score =
            Score.Of(starts, start => new RigRun(controller.Plant.At(start.Parameters), steps, noise).Cost(start.State, duration));

        double target = Targets.GetValueOrDefault(name, double.PositiveInfinity);
        bool isMet = score.Arrivals >= RequiredShare * score.Starts && score.CostRatio <= target;
        Measure.Row(
            name,
            seed,
            single ? "float" : "double",
            controller.CenterCount,
            score.ArrivalsText,
            score.CostText,
            Invariant($"{target:G5}"),
            isMet ? "yes" : "no",
            seconds,
            Invariant($"{1e9 * steps.SecondsPerStep():F0}"));
        return isMet;
    }

    private static bool HasTable(string name) => File.Exists(Path.ChangeExtension(Checkout.Example("rigs/" + name), "csv"));

    private int Run(ParseResult arguments)
    {
        if (arguments.GetRequiredValue(rigs).FirstOrDefault(name => !HasTable(name)) is { } unscored)
        {
            Console.Error.WriteLine($"examples/rigs has no table {unscored}.csv of starts and least costs to score against.");
            return 2;
        }

        Measure.Header("Rig", "Seed", "Precision", "Centers", "Runs that count", "Cost", "Target", "Met", "Solve (s)", "Step (ns)");
        bool allMet = true;
        foreach (int seed in arguments.GetRequiredValue(seeds))
        {
            foreach (string name in arguments.GetRequiredValue(rigs))
            {
                try
                {
                    (Controller controller, double? seconds) = Solve(name, seed, arguments.GetValue(keep));
                    allMet &= ScoreOne(name, seed, controller, seconds, single: false);
                    allMet &= ScoreOne(name, seed, controller, seconds, single: true);
                }
                catch (InvalidOperationException failure)
                {
                    Measure.Row(name, seed, failure.Message);
                    allMet = false;
                }
            }
        }

        return allMet ? 0 : 1;
    }

    private static (Controller Controller, double? Seconds) Solve(string name, int seed, string? folder)
    {
        string? kept = folder is null ? null : Path.Join(Directory.CreateDirectory(folder).FullName, Invariant($"{name}-{seed}.rkhs"));
        if (File.Exists(kept))
        {
            return (Controller.Load(kept), null);
        }

        ToolSolve solve = ToolSolve.Run(Checkout.Example("rigs/" + name), seed);
        if (kept is not null)
        {
            solve.Controller.Save(kept);
        }

        return (solve.Controller, solve.Seconds);
    }
}
