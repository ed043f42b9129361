using System.Text.Json.Nodes;

namespace RkhsPi.Benchmarks;

/// <summary>The hot loops beside OpenBLAS on its own threads. Its matrix product stands for the machine's limit.</summary>
internal static class LoopComparison
{
    public static void Run()
    {
        if (Measure.Python is not { } python)
        {
            Console.WriteLine("Skipped, since no Python with SciPy was found to call OpenBLAS.");
            return;
        }

        JsonNode blas = JsonNode.Parse(new Shell(python, Checkout.PathOf("bench/numpy/blas_rates.py")).Run())!;
        double size = Blocks.Size, limit = 2 * size * size * size / blas.Number("dgemmSeconds");
        void Row(string loop, double flops, double seconds) => Measure.Row(loop, 1e3 * seconds, flops / seconds / 1e9, flops / seconds / limit);
        Measure.Header("Loop", "Time (ms)", "GFLOP/s", "Share of dgemm");
        Row("OpenBLAS dgemm, n = 2000", 2 * size * size * size, blas.Number("dgemmSeconds"));
        Row("OpenBLAS dpotrf, n = 2000", size * size * size / 3, blas.Number("dpotrfSeconds"));
        foreach (string backend in Factorization.Backends)
        {
            Factorization factorization = new() { Backend = backend, Size = Blocks.Size };
            factorization.Prepare();
            Row($"Cholesky, {backend}, n = 2000", size * size * size / 3, Measure.BestSeconds(30, () => factorization.Cholesky()));
        }

        foreach (int n in new[] { 50, 6, 2 })
        {
            (Blocks blocks, Evaluation evaluation) = (new() { N = n }, new() { N = n });
            blocks.Prepare();
            evaluation.Prepare();
            double perState = 8.0 * n * evaluation.Controller.CenterCount * Evaluation.Count;
            Row(Invariant($"Gram block, N = {n}"), 8 * n * size * size, Measure.BestSeconds(50, blocks.Gram));
            Row(Invariant($"Residual block, N = {n}"), 8 * n * size * size, Measure.BestSeconds(50, blocks.Residuals));
            Row(Invariant($"Batch of 1024 states, N = {n}"), perState, Measure.BestSeconds(50, evaluation.Batch));
            Row(Invariant($"1024 single evaluations on one thread, N = {n}"), perState, Measure.BestSeconds(50, evaluation.OneState));
        }
    }
}
