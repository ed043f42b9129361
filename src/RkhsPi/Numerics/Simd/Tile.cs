using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics.X86;

namespace RkhsPi.Numerics;

/// <summary>The register tile behind the managed dense algebra: 6 rows by 2 vectors, which fits 16 registers.</summary>
internal static unsafe class Tile
{
    public const int Rows = 6;
    public const int CacheLineBytes = 64;

    /// <summary>The spare doubles that a buffer needs for <see cref="Align"/>.</summary>
    public const int AlignmentSlack = 8;

    /// <summary>The first cache-line boundary in a buffer.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T* Align<T>(double* buffer)
        where T : unmanaged => (T*)(((nuint)buffer + CacheLineBytes - 1) & ~(nuint)(CacheLineBytes - 1));

    /// <summary>Asks for a cache line. The address need not be valid.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Prefetch(void* address)
    {
        if (Sse.IsSupported)
        {
            Sse.Prefetch0(address);
        }
    }

    /// <summary>
    /// Subtracts the product of a stack of tiles and one panel from C. A tile holds six numbers per depth, and the
    /// panel two vectors. Each row of C is two vectors, at a distance of <paramref name="stride"/> doubles from the
    /// next.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static void SubtractProduct<T>(int tiles, int depth, double* a, T* panel, double* c, nint stride)
        where T : unmanaged, ILanes<T>
    {
        T* end = panel + 2 * depth;
        for (; tiles > 0; tiles--, c += Rows * stride)
        {
            // The rows of C arrive from memory while the products are summed.
            for (int row = 0; row < Rows; row++)
            {
                LanePair<T>.Prefetch((LanePair<T>*)(c + row * stride));
            }

            T c00 = default, c01 = default, c10 = default, c11 = default, c20 = default, c21 = default;
            T c30 = default, c31 = default, c40 = default, c41 = default, c50 = default, c51 = default;
            for (T* b = panel; b < end; b += 2, a += Rows)
            {
                T b0 = b[0];
                T b1 = b[1];
                Accumulate(a[0], b0, b1, ref c00, ref c01);
                Accumulate(a[1], b0, b1, ref c10, ref c11);
                Accumulate(a[2], b0, b1, ref c20, ref c21);
                Accumulate(a[3], b0, b1, ref c30, ref c31);
                Accumulate(a[4], b0, b1, ref c40, ref c41);
                Accumulate(a[5], b0, b1, ref c50, ref c51);
            }

            Subtract((T*)c, c00, c01);
            Subtract((T*)(c + stride), c10, c11);
            Subtract((T*)(c + 2 * stride), c20, c21);
            Subtract((T*)(c + 3 * stride), c30, c31);
            Subtract((T*)(c + 4 * stride), c40, c41);
            Subtract((T*)(c + 5 * stride), c50, c51);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Accumulate<T>(double scalar, T b0, T b1, ref T c0, ref T c1)
        where T : unmanaged, ILanes<T>
    {
        T a = T.Of(scalar);
        T.AddProduct(a, b0, ref c0);
        T.AddProduct(a, b1, ref c1);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Subtract<T>(T* row, T first, T second)
        where T : unmanaged, ILanes<T>
    {
        row[0] -= first;
        row[1] -= second;
    }
}
