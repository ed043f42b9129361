using System.Text.Json.Nodes;

namespace RkhsPi.Benchmarks;

/// <summary>
/// The hot loops beside OpenBLAS on its own threads. Its matrix product stands for the machine's limit.
/// </summary>
internal static class LoopComparison
{
    private const int Repeats = 50;
    private const double Size = Blocks.Size;
    private const double ProductFlops = 2 * Size * Size * Size;
    private const double CholeskyFlops = Size * Size * Size / 3;

    public static void Run()
    {
        if (Measure.Python is not { } python)
        {
            Console.WriteLine("Skipped, since no Python with SciPy was found to call OpenBLAS.");
            return;
        }

        JsonNode blas = Measure.Script(python, "blas_rates.py");
        double limit = ProductFlops / blas.Number("dgemmSeconds");
        void Row(string loop, double flops, double seconds) =>
            Measure.Row(loop, 1e3 * seconds, flops / seconds / 1e9, flops / seconds / limit);
        void Time(string loop, double flops, Action work) => Row(loop, flops, Measure.BestSeconds(Repeats, work));

        Measure.Header("Loop", "Time (ms)", "GFLOP/s", "Share of dgemm");
        Row("OpenBLAS dgemm, n = 2000", ProductFlops, blas.Number("dgemmSeconds"));
        Row("OpenBLAS dpotrf, n = 2000", CholeskyFlops, blas.Number("dpotrfSeconds"));
        foreach (string backend in Factorization.Backends)
        {
            Factorization factorization = new() { Backend = backend, Size = Blocks.Size };
            factorization.Prepare();
            Time($"Cholesky, {backend}, n = 2000", CholeskyFlops, () => factorization.Cholesky());
        }

        foreach (int n in new[] { 50, 6, 2 })
        {
            // A term counts as the flops of its four inner products.
            double termFlops = 8.0 * n;
            Blocks blocks = new() { N = n };
            blocks.Prepare();
            Time(Invariant($"Gram block, N = {n}"), termFlops * Size * Size, blocks.Gram);
            Time(Invariant($"Residual block, N = {n}"), termFlops * Size * Size, blocks.Residuals);
            Time(Invariant($"Gradient block, N = {n}"), termFlops * Size * Size, blocks.Gradients);

            Evaluation evaluation = new() { N = n };
            evaluation.Prepare();
            double batchFlops = termFlops * evaluation.Controller.CenterCount * Evaluation.Count;
            Time(Invariant($"Batch of 1024 states, N = {n}"), batchFlops, evaluation.Batch);
            Time(Invariant($"1024 single evaluations on one thread, N = {n}"), batchFlops, evaluation.OneState);
        }

        Console.WriteLine($"\n{blas["blas"]}");
    }
}
