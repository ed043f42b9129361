using BenchmarkDotNet.Attributes;
using RkhsPi.Numerics;

namespace RkhsPi.Benchmarks;

/// <summary>The Cholesky factorization on the managed code and on the LAPACK that the library finds. The time includes one copy of the matrix.</summary>
public class Factorization
{
    private DenseView original, work;
    private Dense dense = null!;

    public static IEnumerable<string> Backends => new[] { "managed", Compute.Lapack }.Distinct();

    [ParamsSource(nameof(Backends))]
    public string Backend { get; set; } = "managed";

    [Params(200, 2000)]
    public int Size { get; set; }

    [GlobalSetup]
    public void Prepare()
    {
        dense = Backend == "managed" ? new Dense(new ManagedBackend(Compute.VectorBits)) : Dense.Default;
        (original, work) = (DenseView.Allocate(Size, Size), DenseView.Allocate(Size, Size));
        for (int k = 0; k < Size * Size; k++)
        {
            original[k / Size, k % Size] = 1.0 / (1 + Math.Abs(k / Size - k % Size));
        }
    }

    [Benchmark]
    public bool Cholesky()
    {
        original.Span[..(Size * original.Stride)].CopyTo(work.Span);
        return dense.Cholesky(work);
    }
}
