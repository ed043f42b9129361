using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Kernels;

/// <summary>
/// A panel holds a few points with one in each lane: a vector of first coordinates, then of second ones.
/// </summary>
internal static unsafe class Panel
{
    // What a sweep over the centers may keep in the first-level cache.
    private const int CacheBytes = 28 * 1024;

    // Rows of this many results are long enough for the memory to stream.
    private const int MostPointsPerItem = 256;

    // With fewer items than this, a thread that starts late leaves the others waiting at the end.
    private const int ItemsPerThread = 4;

    /// <summary>How many points share one sweep over the centers. No result depends on it.</summary>
    public static int PointsPerItem(int points, int width, int vectorsPerPanel)
    {
        int fitting = CacheBytes / (vectorsPerPanel * width * sizeof(double));
        int balanced = points / (width * ItemsPerThread * Compute.Threads);
        return width * Math.Clamp(Math.Min(fitting, balanced), 1, MostPointsPerItem / width);
    }

    /// <summary>Copies a point into one lane of a panel.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void SetLane<T>(T* panel, int lane, double* point, int dimension)
        where T : unmanaged, ILanes<T>
    {
        double* target = (double*)panel + lane;
        for (int k = 0; k < dimension; k++, target += T.Count)
        {
            *target = point[k];
        }
    }

    /// <summary>The inner products of two panels, lane by lane.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Dot<T>(T* x, T* y, int dimension)
        where T : unmanaged, ILanes<T>
    {
        T sum = default;
        for (int k = 0; k < dimension; k++)
        {
            sum = T.Fma(x[k], y[k], sum);
        }

        return sum;
    }

    /// <summary>An inner product that is summed in the same order as in a lane, and so has the same bits.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double OrderedDot(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        double sum = 0;
        for (int k = 0; k < x.Length; k++)
        {
            sum = double.MultiplyAddEstimate(x[k], y[k], sum);
        }

        return sum;
    }
}
