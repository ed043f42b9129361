using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Kernels;

/// <summary>Values and gradients of a sum of basis functions at many points, with one point in each lane.</summary>
internal readonly unsafe struct GradientJob(CenterRows centers, int count, double* points, double* values, double* gradients, double* nearest) : ISimdJob
{
    // Each half of a panel keeps ⟨x, x⟩, the value, the sum of the terms' AlongOffset, and the least squared distance.
    private const int Norm = 0, Value = 2, Offset = 4, Nearest = 6, Extras = 8;

    /// <summary>Runs the job. The callers have checked the lengths, and the last two spans may be empty.</summary>
    public static void Run(KernelBasis basis, ReadOnlySpan<double> points, Span<double> values, Span<double> gradients, Span<double> nearest)
    {
        int n = basis.Dimension, count = values.Length, perItem = PointsPerItem(n, basis.Kernel.VectorBits / 64);
        fixed (double* rows = basis.Packed, x = points, v = values, g = gradients, d = nearest)
        {
            GradientJob job = new(new(basis.Kernel, n, basis.Count, rows), count, x, v, g, d);
            Workers.Run(job, (count + perItem - 1) / perItem, basis.Kernel.VectorBits, (8.0 * n + 100) * count * basis.Count);
        }
    }

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Run<T>(int item)
        where T : unmanaged, ILanes<T>
    {
        int n = centers.Dimension, width = 2 * T.Count, perItem = PointsPerItem(n, T.Count);
        int start = item * perItem, end = Math.Min(count, start + perItem), panelCount = (end - start + width - 1) / width;

        // Each panel is followed by its extras, and then by the part of the gradients that is not along x.
        int tiles = (n + Tile.Rows - 1) / Tile.Rows, panelSize = 2 * n + Extras + 2 * Tile.Rows * tiles;
        double* buffer = stackalloc double[8 + T.Count * (panelCount * panelSize + 7 * CenterRows.Chunk)];
        T* products = Tile.Align<T>(buffer), phi = products + 4 * CenterRows.Chunk, panels = phi + 3 * CenterRows.Chunk;
        new Span<T>(panels, panelCount * panelSize).Clear();
        for (int half = 0, at = start; half < 2 * panelCount; half++, at += T.Count)
        {
            T* x = panels + half / 2 * panelSize + half % 2;
            centers.Transpose(points + (nint)at * n, end - at, x);
            x[2 * n + Norm] = centers.Dot(x, x);
            x[2 * n + Nearest] = T.Of(double.PositiveInfinity);
        }

        for (int first = 0; first < centers.Count; first += CenterRows.Chunk)
        {
            int chunk = Math.Min(CenterRows.Chunk, centers.Count - first);
            for (T* panel = panels; panel < panels + panelCount * panelSize; panel += panelSize)
            {
                centers.Multiply(first, chunk, panel, products);
                for (int half = 0; half < 2; half++)
                {
                    T* extras = panel + 2 * n + half;
                    extras[Nearest] = T.Min(extras[Nearest], centers.Profiles(first, chunk, extras[Norm], products + half, phi));
                    Coefficients(first, chunk, extras, products + half, phi);
                }

                if (gradients != null)
                {
                    Tile.Multiply<T, Tile.Subtract>(tiles, 2 * chunk, centers.Rows + (nint)first * 2 * n, Tile.Rows, 1, n, products, (double*)(panel + 2 * n + Extras), width);
                }
            }
        }

        for (int at = start; at < end; at++)
        {
            double* x = (double*)(panels + (at - start) / width * panelSize) + (at - start) % width, extras = x + n * width;
            values[at] = extras[Value * T.Count];
            if (nearest != null)
            {
                nearest[at] = extras[Nearest * T.Count];
            }

            for (int k = 0; k < n && gradients != null; k++)
            {
                gradients[(nint)at * n + k] = extras[Offset * T.Count] * x[k * width] - extras[Extras * T.Count + k * width];
            }
        }
    }

    private static int PointsPerItem(int dimension, int lanes) => 2 * lanes * ((CenterRows.PanelsPerItem(dimension, lanes) + 1) / 2);

    // Replaces each center's products (x·y, x·b) by the coefficients of y and of b in the gradient.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void Coefficients<T>(int first, int chunk, T* extras, T* products, T* phi)
        where T : unmanaged, ILanes<T>
    {
        int degree = centers.Degree;
        T p = T.Of(degree), valueSum = default, offsetSum = default;
        double* scalars = centers.Scalars + 3 * first;
        for (T* end = phi + 3 * chunk; phi < end; phi += 3, products += 4, scalars += 3)
        {
            Term.At(degree, p, phi, products[0], products[2], T.Of(scalars[1]), T.Of(scalars[2]), out T value, out T alongOffset, out T alongCenter, out T alongDirection);
            valueSum += value;
            offsetSum += alongOffset;
            products[0] = alongCenter - alongOffset;
            products[2] = alongDirection;
        }

        extras[Value] += valueSum;
        extras[Offset] += offsetSum;
    }
}
