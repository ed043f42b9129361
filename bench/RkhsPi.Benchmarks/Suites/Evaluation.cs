using BenchmarkDotNet.Attributes;

namespace RkhsPi.Benchmarks;

/// <summary>A controller's time per state, one state at a time and in a batch.</summary>
public class Evaluation
{
    internal const int Count = 1024;

    private readonly ControlStatus[] statuses = new ControlStatus[Count];
    private double[] states = [];
    private double[] inputs = [];

    [Params(2, 6, 50)]
    public int N { get; set; }

    internal Controller Controller { get; private set; } = null!;

    [GlobalSetup]
    public void Prepare()
    {
        Workload workload = Workload.WithStates(N);
        Controller = workload.Solve().Controller;
        states = workload.States(Count, 1);
        inputs = new double[Count * Controller.InputCount];
    }

    [Benchmark(OperationsPerInvoke = Count)]
    public void OneState()
    {
        for (int k = 0; k < Count; k++)
        {
            Controller.Evaluate(states.AsSpan(k * N, N), inputs.AsSpan(0, Controller.InputCount));
        }
    }

    [Benchmark(OperationsPerInvoke = Count)]
    public void Batch() => Controller.EvaluateBatch(states, inputs, [], statuses);
}
