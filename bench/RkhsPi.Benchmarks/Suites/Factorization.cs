using BenchmarkDotNet.Attributes;
using RkhsPi.Numerics;

namespace RkhsPi.Benchmarks;

/// <summary>
/// The Cholesky factorization on the managed code and on the LAPACK that the library finds. The time includes one copy
/// of the matrix.
/// </summary>
public class Factorization
{
    private DenseView original;
    private DenseView work;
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
        original = DenseView.Allocate(Size, Size);
        work = DenseView.Allocate(Size, Size);
        for (int i = 0; i < Size; i++)
        {
            for (int j = 0; j < Size; j++)
            {
                original[i, j] = 1.0 / (1 + Math.Abs(i - j));
            }
        }
    }

    [Benchmark]
    public bool Cholesky()
    {
        original.Span[..(Size * original.Stride)].CopyTo(work.Span);
        return dense.Cholesky(work);
    }
}
