using System.Text.Json.Nodes;
using RkhsPi.Numerics;

namespace RkhsPi.Benchmarks;

/// <summary>One of the paper's experiments on the library and on both baselines.</summary>
internal static class SolverComparison
{
    public static void Run(string name, int repeats)
    {
        using Scratch scratch = new();
        string[] command = ["reproduce", name, "--repeat", Invariant($"{repeats}"), "-o", scratch["controller"]];
        JsonNode managed = Measure.Tool(command, "RKHSPI_LAPACK", "managed"), library = Measure.Tool(command), latency = Measure.Tool(["profile", scratch["controller"]]);
        (double solve, double control) = (library.Number("solveSeconds"), latency.Number("medianSeconds"));
        void Row(string solver, double seconds, double controlSeconds, double error, JsonNode? memory = null) =>
            Measure.Row(solver, seconds, seconds / solve, 1e6 * controlSeconds, controlSeconds / control, error, memory?.Number("peakMemoryBytes") / 1e6);
        Measure.Header("Solver", "Solve (s)", "Ratio", "One evaluation (us)", "Ratio", "Test error", "Peak memory (MB)");
        Row($"RkhsPi, {library["lapack"]}", solve, control, library.Number("testError"), library);
        Row("RkhsPi, managed", managed.Number("solveSeconds"), control, managed.Number("testError"), managed);
        if (Measure.Python is { } python)
        {
            JsonNode[] runs = [.. Enumerable.Range(0, Math.Min(repeats, 5)).Select(_ => JsonNode.Parse(new Shell(python, Checkout.PathOf("bench/numpy/rkhs_pi_numpy.py"), name).Run())!)];
            Row("NumPy", runs.Min(run => run.Number("solveSeconds")), runs.Min(run => run.Number("controlSeconds")), runs[0].Number("testError"));
        }
        else
        {
            Measure.Row("NumPy: skipped, since no Python with SciPy was found");
        }

        Experiment experiment = Experiment.Create(name, KernelKind.Product);
        double[][] candidates = [.. experiment.CreateCandidates(null).Points.Chunk(experiment.Problem.StateCount)];
        MathNetSolver baseline = new(experiment);
        double solving = Measure.BestSeconds(repeats, () => baseline.Solve(candidates));
        double evaluating = Measure.BestSeconds(20, () => Array.ForEach(candidates[..500], state => baseline.Input(state))) / 500;
        double[] errors = [.. experiment.Reference.Select(row => baseline.Evaluate(row.State, new double[row.State.Length]) - row.Value)];
        Row("MathNet", solving, evaluating, Spans.Rms(errors) / Spans.Rms([.. experiment.Reference.Select(row => row.Value)]));
        Console.WriteLine(Invariant($"\nOne RkhsPi evaluation allocates {latency["allocatedBytes"]} bytes. Vector bits: {library["vectorBits"]}. Threads: {library["threads"]}."));
    }
}
