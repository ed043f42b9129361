using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Kernels;

/// <summary>Pinned centers in the layout of the block loops, which put points in the lanes and broadcast the centers.</summary>
internal readonly unsafe struct CenterRows(Kernel kernel, int dimension, int count, double* rows)
{
    /// <summary>How many centers one pass keeps in the first-level cache. A whole number of tiles.</summary>
    public const int Chunk = 24;

    private const int PerTile = Tile.Rows / 2;

    public readonly Radial Radial = new(kernel, dimension);
    public readonly int Degree = kernel.Degree;
    public readonly int Dimension = dimension;
    public readonly int Count = count;

    /// <summary>Two rows per center: its point y and its direction b.</summary>
    public readonly double* Rows = rows;

    /// <summary>Three numbers per center: ⟨y, y⟩, ⟨y, b⟩ and its value weight.</summary>
    public readonly double* Scalars = rows + RowsLength(count, dimension);

    /// <summary>The array that the constructor expects.</summary>
    public static double[] Pack(FunctionalTable centers)
    {
        int n = centers.Dimension, scalars = RowsLength(centers.Count, n);
        double[] packed = new double[scalars + 3 * centers.Count];
        for (int j = 0; j < centers.Count; j++)
        {
            ReadOnlySpan<double> y = centers.Point(j), b = centers.Direction(j);
            y.CopyTo(packed.AsSpan(2 * j * n));
            b.CopyTo(packed.AsSpan((2 * j + 1) * n));
            packed[scalars + 3 * j] = Term.OrderedDot(y, y);
            packed[scalars + 3 * j + 1] = Term.OrderedDot(y, b);
            packed[scalars + 3 * j + 2] = centers.ValueWeights[j];
        }

        return packed;
    }

    /// <summary>How many panels of points share one sweep over the centers: about 32 KB of them.</summary>
    public static int PanelsPerItem(int dimension, int lanes) => Math.Clamp(2048 / (dimension * lanes), 1, 8);

    /// <summary>Copies up to one vector's worth of points into every second vector of a panel. Spare lanes are zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Transpose<T>(double* points, int available, T* panel)
        where T : unmanaged, ILanes<T>
    {
        int n = Dimension;
        for (int lane = 0; lane < T.Count; lane++, points += n)
        {
            double* target = (double*)panel + lane;
            for (int k = 0; k < n; k++, target += 2 * T.Count)
            {
                *target = lane < available ? points[k] : 0;
            }
        }
    }

    /// <summary>The inner product of two interleaved halves of a panel.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public T Dot<T>(T* x, T* y)
        where T : unmanaged, ILanes<T>
    {
        T sum = default;
        for (int k = 0; k < 2 * Dimension; k += 2)
        {
            sum = T.Fma(x[k], y[k], sum);
        }

        return sum;
    }

    /// <summary>Writes four vectors per center: y with each half of the panel, then b with each half.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Multiply<T>(int first, int count, T* panel, T* products)
        where T : unmanaged, ILanes<T> => Tile.Multiply<T, Tile.Assign>(
            (count + PerTile - 1) / PerTile, Dimension, Rows + (nint)first * 2 * Dimension, Tile.Rows * Dimension, Dimension, 1, panel, (double*)products, 2 * T.Count);

    /// <summary>Writes the profile per center from every fourth product, and returns the least squared distance.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public T Profiles<T>(int first, int count, T xx, T* products, T* phi)
        where T : unmanaged, ILanes<T>
    {
        T nearest = T.Of(double.PositiveInfinity);
        double* scalars = Scalars + 3 * first;
        for (T* item = phi, end = phi + 3 * count; item < end; item += 3, products += 4, scalars += 3)
        {
            T r2 = Term.SquaredDistance(xx, T.Of(*scalars), *products);
            *item = r2;
            nearest = T.Min(nearest, r2);
        }

        Radial.Apply(phi, count);
        return nearest;
    }

    // Tiles overhang the last center, and the last coordinate when they run along the coordinates.
    private static int RowsLength(int count, int dimension) => (count + PerTile) * 2 * dimension + Tile.Rows;
}
