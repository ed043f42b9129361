using BenchmarkDotNet.Attributes;

namespace RkhsPi.Benchmarks;

/// <summary>Center selection, and selection with policy iteration.</summary>
public class Solves
{
    private Workload workload = null!;

    [Params(2, 6, 50)]
    public int N { get; set; }

    [GlobalSetup]
    public void Prepare() => workload = Workload.WithStates(N);

    [Benchmark]
    public CenterSelection Selection() => workload.Select();

    [Benchmark]
    public PolicyIterationResult WholeSolve() => workload.Solve();
}
