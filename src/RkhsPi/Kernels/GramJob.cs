using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Kernels;

/// <summary>What <see cref="GramJob"/> does with its entries.</summary>
internal enum GramOutput
{
    /// <summary>One row per center and one column per functional.</summary>
    Block,

    /// <summary>As a block, but entries below the diagonal may be skipped.</summary>
    UpperTriangle,

    /// <summary>One sum over the centers per functional.</summary>
    Sums,
}

/// <summary>Applies functionals e s(x) + ⟨a, ∇s(x)⟩ to basis functions, with one functional in each lane.</summary>
internal readonly unsafe struct GramJob(
    CenterRows centers, int count, double* points, double* directions, double* valueWeights, GramOutput output, double* result, int stride) : ISimdJob
{
    /// <summary>Runs the job. The callers have checked the lengths, and <paramref name="valueWeights"/> may be empty for zeros.</summary>
    public static void Run(
        KernelBasis basis, ReadOnlySpan<double> points, ReadOnlySpan<double> directions, ReadOnlySpan<double> valueWeights, GramOutput output, Span<double> result, int stride)
    {
        int n = basis.Dimension, count = points.Length / n, lanes = basis.Kernel.VectorBits / 64, perItem = CenterRows.PanelsPerItem(n, lanes) * lanes;
        fixed (double* rows = basis.Packed, x = points, a = directions, e = valueWeights, target = result)
        {
            GramJob job = new(new(basis.Kernel, n, basis.Count, rows), count, x, a, e, output, target, stride);
            Workers.Run(job, (count + perItem - 1) / perItem, basis.Kernel.VectorBits, (8.0 * n + 100) * count * (basis.Count + 2));
        }
    }

    /// <summary>The Gram entry of each functional with itself.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double[] Diagonal(Kernel kernel, FunctionalTable table)
    {
        Lanes64* phi = stackalloc Lanes64[3];
        phi[0] = default;
        new Radial(kernel, table.Dimension).Apply(phi, 1);
        double[] diagonal = new double[table.Count];
        for (int i = 0; i < diagonal.Length; i++)
        {
            ReadOnlySpan<double> x = table.Point(i), a = table.Direction(i);
            Lanes64 xa = new(Term.OrderedDot(x, a)), c = new(table.ValueWeights[i]);
            Term.At(kernel.Degree, new(kernel.Degree), phi, new(Term.OrderedDot(x, x)), xa, xa, c, out Lanes64 value, out _, out Lanes64 alongCenter, out Lanes64 alongDirection);
            diagonal[i] = Lanes64.Sum(c * value + alongCenter * xa + alongDirection * new Lanes64(Term.OrderedDot(a, a)));
        }

        return diagonal;
    }

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run<T>(int item)
        where T : unmanaged, ILanes<T>
    {
        int n = centers.Dimension, perItem = CenterRows.PanelsPerItem(n, T.Count) * T.Count;
        int start = item * perItem, end = Math.Min(count, start + perItem), panelCount = (end - start + T.Count - 1) / T.Count;

        // Each panel is followed by four vectors: ⟨x, x⟩, ⟨x, a⟩, e, and the running sum.
        int panelSize = 2 * n + 4;
        double* buffer = stackalloc double[8 + T.Count * (panelCount * panelSize + 7 * CenterRows.Chunk)];
        T* products = Tile.Align<T>(buffer), phi = products + 4 * CenterRows.Chunk, panels = phi + 3 * CenterRows.Chunk;
        for (int p = 0, at = start; p < panelCount; p++, at += T.Count)
        {
            T* panel = panels + p * panelSize, extras = panel + 2 * n;
            centers.Transpose(points + (nint)at * n, end - at, panel);
            centers.Transpose(directions + (nint)at * n, end - at, panel + 1);
            extras[0] = centers.Dot(panel, panel);
            extras[1] = centers.Dot(panel, panel + 1);
            extras[2] = extras[3] = default;
            if (valueWeights != null)
            {
                CopyLanes<T>(valueWeights + at, (double*)(extras + 2), end - at);
            }
        }

        int last = output == GramOutput.UpperTriangle ? Math.Min(centers.Count, end) : centers.Count;
        for (int first = 0; first < last; first += CenterRows.Chunk)
        {
            int chunk = Math.Min(CenterRows.Chunk, last - first);
            for (int p = 0, at = start; p < panelCount; p++, at += T.Count)
            {
                T* panel = panels + p * panelSize, extras = panel + 2 * n;
                centers.Multiply(first, chunk, panel, products);
                centers.Profiles(first, chunk, extras[0], products, phi);
                extras[3] += Entries(first, chunk, extras, products, phi);
                if (output != GramOutput.Sums)
                {
                    double* target = result + (nint)first * stride + at;
                    for (int j = 0; j < chunk; j++, target += stride)
                    {
                        CopyLanes<T>((double*)(products + 4 * j), target, end - at);
                    }
                }
            }
        }

        for (int p = 0, at = start; p < panelCount && output == GramOutput.Sums; p++, at += T.Count)
        {
            CopyLanes<T>((double*)(panels + p * panelSize + 2 * n + 3), result + at, end - at);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void CopyLanes<T>(double* source, double* target, int available)
        where T : unmanaged, ILanes<T>
    {
        if (available >= T.Count)
        {
            *(T*)target = *(T*)source;
            return;
        }

        for (int lane = 0; lane < available; lane++)
        {
            target[lane] = source[lane];
        }
    }

    // Replaces the first of each center's products (x·y, a·y, x·b, a·b) by the entry, and returns the entries' sum.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private T Entries<T>(int first, int chunk, T* extras, T* products, T* phi)
        where T : unmanaged, ILanes<T>
    {
        int degree = centers.Degree;
        T p = T.Of(degree), sum = default;
        double* scalars = centers.Scalars + 3 * first;
        for (T* end = phi + 3 * chunk; phi < end; phi += 3, products += 4, scalars += 3)
        {
            Term.At(degree, p, phi, products[0], products[2], T.Of(scalars[1]), T.Of(scalars[2]), out T value, out T alongOffset, out T alongCenter, out T alongDirection);
            T ay = products[1];
            T entry = T.Fma(alongDirection, products[3], T.Fma(alongCenter, ay, T.Fma(alongOffset, extras[1] - ay, extras[2] * value)));
            products[0] = entry;
            sum += entry;
        }

        return sum;
    }
}
