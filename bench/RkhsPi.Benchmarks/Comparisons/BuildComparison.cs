using System.CommandLine;

namespace RkhsPi.Benchmarks;

/// <summary>
/// This build of the tool beside another, run in turns. A shared machine only ever adds time, so a figure is the best
/// of its runs. The last column is the median ratio of neighboring runs, which shows when the best ones were luck.
/// </summary>
internal sealed class BuildComparison : Command
{
    private static readonly string[] SmoothExamples =
    [
        "toy", "van-der-pol", "van-der-pol-wide", "van-der-pol-limited", "pendulum", "spiral", "levitation", "lorenz",
        "duffing", "cart-pole", "satellite",
    ];

    private static readonly string[] EvaluatedExamples = ["van-der-pol", "cart-pole", "satellite"];
    private static readonly string[] Parts = ["reproduce", "solve", "evaluate"];

    private readonly Argument<FileInfo> otherTool =
        new("TOOL") { Description = "The other build's executable or assembly." };
    private readonly Argument<string[]> parts = new("PART") { Description = "The parts to run. The default is all." };
    private readonly Option<int> rounds =
        new("--rounds") { Description = "The runs of each build.", DefaultValueFactory = _ => 5 };

    public BuildComparison()
        : base("against", "Compare this build of the tool with another.")
    {
        Add(otherTool.AcceptExistingOnly());
        Add(parts.AcceptOnlyFromAmong(Parts));
        Add(rounds);
        SetAction(Run);
    }

    private void Run(ParseResult arguments)
    {
        ToolBuild other = new(arguments.GetRequiredValue(otherTool).FullName);

        // Starting through "dotnet" takes longer, so both builds are started in the same way.
        string ownPath = Measure.ToolPath;
        if (!other.Path.EndsWith(".dll", StringComparison.OrdinalIgnoreCase))
        {
            ownPath = Path.ChangeExtension(ownPath, OperatingSystem.IsWindows() ? ".exe" : null);
        }

        using Scratch scratch = new();
        Turns turns = new(other, new ToolBuild(ownPath), Math.Max(1, arguments.GetValue(rounds)), scratch);
        string[] chosen = arguments.GetValue(parts) is [_, ..] some ? some : Parts;
        Console.WriteLine(Measure.Machine());
        string pinnedKernels = Environment.GetEnvironmentVariable("OPENBLAS_CORETYPE") ?? "not set";
        Console.WriteLine($"Back end: {Compute.Lapack}. OPENBLAS_CORETYPE: {pinnedKernels}.\n");
        Measure.Header("Case", "Figure", "Other", "This", "Ratio", "Median ratio");
        if (chosen.Contains("reproduce"))
        {
            turns.Reproduce("linear-heat");
            turns.Reproduce("van-der-pol");
            turns.Reproduce("van-der-pol", "--repeat", "30");
        }

        if (chosen.Contains("solve"))
        {
            Array.ForEach(SmoothExamples, turns.Solve);
        }

        if (chosen.Contains("evaluate"))
        {
            Array.ForEach(EvaluatedExamples, turns.Evaluate);
        }
    }

    private sealed class Turns(ToolBuild other, ToolBuild own, int rounds, Scratch scratch)
    {
        public void Reproduce(params string[] arguments)
        {
            string[] command = ["reproduce", .. arguments];
            Pair[] runs = Take(command, command);
            string name = string.Join(' ', command);
            Costs(name, runs);
            Row(name, "Test error", runs, run => run.Results.Number("testError"));
        }

        public void Solve(string example)
        {
            Pair[] runs = Take(SolveCommand(example, "other"), SolveCommand(example, "own"));
            Costs("solve " + example, runs);
            Row("solve " + example, "HJB residual", runs, run => run.Results.Number("hjbResidual"));
        }

        // One file shows the speed of the code. Each build's own file also shows the size of what it makes.
        public void Evaluate(string example)
        {
            string[] profileOthers = ["profile", Solved(other, example, "other")];
            string[] profileOwn = ["profile", Solved(own, example, "own")];
            static double Nanoseconds(ToolRun run) => 1e9 * run.Results.Number("medianSeconds");
            Row("evaluate " + example, "The other's controller (ns)", Take(profileOthers, profileOthers), Nanoseconds);
            Row("evaluate " + example, "Each one's own controller (ns)", Take(profileOthers, profileOwn), Nanoseconds);
        }

        private static void Costs(string name, Pair[] runs)
        {
            Row(name, "Solve (s)", runs, run => run.Results.Number("solveSeconds"));
            Row(name, "Start to exit (s)", runs, run => run.WallSeconds);
            Row(name, "Peak memory (MB)", runs, run => run.PeakMegabytes);
        }

        private static void Row(string name, string figure, Pair[] runs, Func<ToolRun, double> measure)
        {
            double others = runs.Min(pair => measure(pair.Other));
            double ours = runs.Min(pair => measure(pair.Own));
            double[] ratios = [.. runs.Select(pair => measure(pair.Own) / measure(pair.Other)).Order()];
            Measure.Row(name, figure, others, ours, ours / others, ratios[ratios.Length / 2]);
        }

        private string[] SolveCommand(string example, string owner) =>
            ["solve", Checkout.Example(example), "-o", scratch[$"{example}-{owner}.rkhs"]];

        private string Solved(ToolBuild build, string example, string owner)
        {
            string[] command = SolveCommand(example, owner);
            string file = command[^1];
            if (!File.Exists(file))
            {
                build.Run(command);
            }

            return file;
        }

        private Pair[] Take(string[] ofOther, string[] ofOwn) =>
            [.. Enumerable.Range(0, rounds).Select(_ => new Pair(other.Run(ofOther), own.Run(ofOwn)))];
    }

    private sealed record Pair(ToolRun Other, ToolRun Own);
}
