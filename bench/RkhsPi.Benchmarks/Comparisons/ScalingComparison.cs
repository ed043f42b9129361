using System.Text.Json.Nodes;

namespace RkhsPi.Benchmarks;

/// <summary>
/// How linear-heat responds to more candidates, narrower vectors and fewer threads, and the tool's cold start.
/// </summary>
internal static class ScalingComparison
{
    public static void Run()
    {
        string[] heat = ["reproduce", "linear-heat"];
        JsonNode plain = Measure.Tool(heat);
        void Row(string change, JsonNode run)
        {
            double seconds = run.Number("solveSeconds");
            double megabytes = run.Number("peakMemoryBytes") / 1e6;
            Measure.Row(change, seconds, seconds / plain.Number("solveSeconds"), megabytes, run.Number("testError"));
        }

        Measure.Header("linear-heat", "Solve (s)", "Ratio", "Peak memory (MB)", "Test error");
        Row("As published", plain);
        Row("1,000,000 candidates", Measure.Tool([.. heat, "--candidates", "1000000"]));
        Row("256-bit vectors", Measure.Tool(heat, "RKHSPI_VECTOR_BITS", "256"));
        Row("One thread", Measure.Tool(heat, "RKHSPI_THREADS", "1"));

        using Scratch scratch = new();
        string[] solve = ["solve", Checkout.Example("van-der-pol"), "-o", scratch["controller"]];
        double cold = Measure.BestSeconds(3, () => Measure.Tool(solve));
        Console.WriteLine(
            Invariant($"\nSolving van-der-pol.toml takes {cold:F2} s from the start of the process to its end."));
    }
}
