using RkhsPi.Support;

namespace RkhsPi.Benchmarks;

/// <summary>
/// "compare [PART ...]" prints ratios to the baselines, and "against TOOL" to another build. Arguments that name no
/// command go to BenchmarkDotNet.
/// </summary>
internal static class Program
{
    private static readonly OrderedDictionary<string, Action> Parts = new()
    {
        ["van-der-pol"] = () => SolverComparison.Run("van-der-pol", repeats: 30),
        ["linear-heat"] = () => SolverComparison.Run("linear-heat", repeats: 1),
        ["loops"] = LoopComparison.Run,
        ["control-loop"] = ControlLoopComparison.Run,
        ["scaling"] = ScalingComparison.Run,
        ["c"] = NativeComparison.Run,
    };

    public static int Main(string[] args)
    {
        if (args is ["against", ..])
        {
            return new System.CommandLine.RootCommand { new BuildComparison() }.Parse(args).Invoke();
        }

        if (args is ["accuracy", .. string[] examples])
        {
            return AccuracyBenchmark.Run(examples);
        }

        if (args is ["generated", .. string[] arguments])
        {
            return GeneratedBenchmark.Run(arguments);
        }

        if (args is ["plants" or "rigs" or "failures" or "convex" or "cortex-m4" or "predictive", ..])
        {
            System.CommandLine.RootCommand root =
            [
                new PlantsBenchmark(), new FailuresBenchmark(), new ConvexBenchmark(), new CortexM4Benchmark(),
                new RigsBenchmark(), new PredictiveBenchmark(),
            ];
            return root.Parse(args).Invoke();
        }

        if (args is not ["compare", .. string[] names])
        {
            return SuiteRunner.Run(args);
        }

        if (names.FirstOrDefault(name => !Parts.ContainsKey(name)) is { } unknown)
        {
            Console.Error.WriteLine($"There is no comparison named '{unknown}'.{Spelling.Hint(unknown, Parts.Keys)}");
            return 2;
        }

        // These pin OpenBLAS to one processor's kernels, which would slow the baselines. Every child process goes
        // without them.
        Environment.SetEnvironmentVariable("OPENBLAS_CORETYPE", null);
        Environment.SetEnvironmentVariable("OPENBLAS_L2_SIZE", null);
        foreach (string name in names.Length == 0 ? [.. Parts.Keys] : names)
        {
            Console.WriteLine($"\n## {name}\n");
            Parts[name]();
        }

        return 0;
    }
}
