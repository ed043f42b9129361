using BenchmarkDotNet.Attributes;

namespace RkhsPi.Benchmarks;

/// <summary>The span kernels on 2000 points and 2000 centers.</summary>
public class Blocks
{
    internal const int Size = 2000;

    private readonly double[] block = new double[Size * Size];
    private readonly double[] targets = new double[Size];
    private readonly double[] results = new double[Size];
    private double[] points = [];
    private double[] directions = [];
    private double[] gradients = [];
    private KernelBasis basis = null!;
    private KernelExpansion expansion = null!;

    [Params(2, 6, 50)]
    public int N { get; set; }

    [GlobalSetup]
    public void Prepare()
    {
        Workload workload = Workload.WithStates(N);
        points = workload.States(Size, 1);
        directions = workload.States(Size, 2);
        gradients = new double[Size * N];
        basis = new(workload.Kernel, N, workload.States(Size, 3), workload.States(Size, 4));
        expansion = basis.Combine(points.AsSpan(0, Size));
    }

    [Benchmark]
    public void Gram() => basis.Gram(points, directions, block);

    [Benchmark]
    public void Residuals() => expansion.Residuals(points, directions, targets, results);

    [Benchmark]
    public void Gradients() => expansion.EvaluateBatch(points, results, gradients);
}
