using System.Text.Json.Nodes;
using RkhsPi.Numerics;

namespace RkhsPi.Benchmarks;

/// <summary>One of the paper's experiments on the library and on both baselines.</summary>
internal static class SolverComparison
{
    private const int MostNumPyRuns = 5;
    private const int EvaluatedStates = 500;

    public static void Run(string name, int repeats)
    {
        using Scratch scratch = new();
        string[] command = ["reproduce", name, "--repeat", Invariant($"{repeats}"), "-o", scratch["controller"]];
        JsonNode managed = Measure.Tool(command, "RKHSPI_LAPACK", "managed");
        JsonNode library = Measure.Tool(command);
        JsonNode latency = Measure.Tool(["profile", scratch["controller"]]);
        Figures own = OfTool(library, latency);
        void Row(string solver, Figures figures) => Measure.Row(
            solver,
            figures.SolveSeconds,
            figures.SolveSeconds / own.SolveSeconds,
            1e6 * figures.ControlSeconds,
            figures.ControlSeconds / own.ControlSeconds,
            figures.TestError,
            figures.PeakBytes / 1e6);

        Measure.Header(
            "Solver", "Solve (s)", "Ratio", "One evaluation (us)", "Ratio", "Test error", "Peak memory (MB)");
        Row($"RkhsPi, {library["lapack"]}", own);
        Row("RkhsPi, managed", OfTool(managed, latency));
        string numPyNote = "NumPy was skipped, since no Python with SciPy was found.";
        if (Measure.Python is { } python)
        {
            int count = Math.Min(repeats, MostNumPyRuns);
            JsonNode[] runs =
                [.. Enumerable.Range(0, count).Select(_ => Measure.Script(python, "rkhs_pi_numpy.py", name))];
            double Best(string field) => runs.Min(run => run.Number(field));
            Row("NumPy", new Figures(Best("solveSeconds"), Best("controlSeconds"), Best("testError")));
            numPyNote = runs[0]["blas"]!.ToString();
        }

        Row("MathNet", OfMathNet(Experiment.Create(name, KernelKind.Product), repeats));
        Console.WriteLine($"\n{Measure.Machine()}\n{numPyNote}");
        Console.WriteLine(
            $"RkhsPi ran on {library["threads"]} threads. One evaluation allocates {latency["allocatedBytes"]} bytes.");
    }

    private static Figures OfTool(JsonNode solve, JsonNode latency) => new(
        solve.Number("solveSeconds"),
        latency.Number("medianSeconds"),
        solve.Number("testError"),
        solve.Number("peakMemoryBytes"));

    private static Figures OfMathNet(Experiment experiment, int repeats)
    {
        int n = experiment.Problem.StateCount;
        double[][] candidates = [.. experiment.CreateCandidates(null).Points.Chunk(n)];
        double[][] states = candidates[..EvaluatedStates];
        MathNetSolver baseline = new(experiment);
        double solving = Measure.BestSeconds(repeats, () => baseline.Solve(candidates));
        double evaluating = Measure.BestSeconds(20, () => Array.ForEach(states, state => baseline.Input(state)));
        double[] exact = [.. experiment.Reference.Select(row => row.Value)];
        double[] errors =
            [.. experiment.Reference.Select(row => baseline.Evaluate(row.State, new double[n]) - row.Value)];
        return new(solving, evaluating / EvaluatedStates, Spans.Rms(errors) / Spans.Rms(exact));
    }

    private sealed record Figures(
        double SolveSeconds, double ControlSeconds, double TestError, double? PeakBytes = null);
}
