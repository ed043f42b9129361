using System.CommandLine;

namespace RkhsPi.Benchmarks;

/// <summary>"convex": solves random linear plants with limits, whose true optima a convex solver gives.</summary>
internal sealed class ConvexBenchmark : Command
{
    private const double CostTarget = 1.03;
    private const double RequiredShare = 0.95;

    private readonly Argument<int[]> seeds = new("SEED")
    {
        Description = "The seeds of the plants. The default is 0 to 99.",
        DefaultValueFactory = _ => [.. Enumerable.Range(0, 100)],
    };

    private readonly Option<string> write = new("--write") { Description = "Only write the problem files, to this folder." };

    public ConvexBenchmark()
        : base("convex", "Compare with the convex optimum on linear plants. The status is 1 if a target is missed.")
    {
        Add(seeds);
        Add(write);
        SetAction(Run);
    }

    private static ConvexTrial Try(int seed)
    {
        ConvexTrial trial = new(seed);
        Controller controller = trial.Solution.UnverifiedController;
        string example = trial.Lost.Concat(trial.WronglyLeftOut).FirstOrDefault() is { } start
            ? controller.Plant.Describe(start)
            : "";
        Measure.Row(
            seed,
            controller.StateCount,
            controller.InputCount,
            controller.CenterCount,
            Invariant($"{trial.Solution.Verification.SavableFraction:F2}"),
            Invariant($"{trial.CostRatio:F4}"),
            trial.Lost.Length,
            trial.WronglyLeftOut.Length,
            trial.Seconds,
            trial.Solution.Succeeded ? example : trial.Solution.Message);
        return trial;
    }

    private int Run(ParseResult arguments)
    {
        int[] all = arguments.GetRequiredValue(seeds);
        if (arguments.GetValue(write) is string folder)
        {
            Directory.CreateDirectory(folder);
            Array.ForEach(all, seed => File.WriteAllText(Path.Join(folder, $"linear-{seed}.toml"), LinearPlant.Draw(seed).Text()));
            return 0;
        }

        Measure.Header("Seed", "States", "Inputs", "Centers", "Covered", "Cost", "Lost", "Wrongly left out", "Solve (s)", "Remark");
        (int solved, int falseSuccesses, int leavingOut) = (0, 0, 0);
        foreach (ConvexTrial trial in all.Select(Try))
        {
            solved += trial.Solution.Succeeded && trial.CostRatio <= CostTarget ? 1 : 0;
            falseSuccesses += trial.Solution.Succeeded && trial.Lost.Length > 0 ? 1 : 0;
            leavingOut += trial.WronglyLeftOut.Length > 0 ? 1 : 0;
        }

        Console.WriteLine($"\n{solved} of {all.Length} solved within 3%, {falseSuccesses} false successes, "
            + $"and {leavingOut} that leave out a start with 3% to spare.");
        return solved >= RequiredShare * all.Length && falseSuccesses + leavingOut == 0 ? 0 : 1;
    }
}
