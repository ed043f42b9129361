using System.Runtime.CompilerServices;

namespace RkhsPi.Numerics;

/// <summary>How a finished tile meets what is already in memory.</summary>
internal interface ITileStore
{
    static abstract T Combine<T>(T old, T product)
        where T : unmanaged, ILanes<T>;
}

/// <summary>The register tile behind Gram blocks, batch gradients and the managed factorizations: 6 rows by 2 vectors.</summary>
internal static unsafe class Tile
{
    public const int Rows = 6;

    /// <summary>The spare doubles that a buffer needs for <see cref="Align"/>.</summary>
    public const int AlignmentSlack = 8;

    /// <summary>The first cache-line boundary in a buffer that has 8 spare doubles.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T* Align<T>(double* buffer)
        where T : unmanaged => (T*)(((nuint)buffer + 63) & ~(nuint)63);

    /// <summary>
    /// Multiplies a stack of tiles by one panel. Entry (row r, depth k) of tile i is a[i tileStride + r rowStride + k depthStride].
    /// The panel holds two vectors per depth, and each row of the result is two vectors at a distance of cStride doubles.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static void Multiply<T, TStore>(int tiles, int depth, double* a, nint tileStride, nint rowStride, nint depthStride, T* panel, double* c, nint cStride)
        where T : unmanaged, ILanes<T>
        where TStore : ITileStore
    {
        T* end = panel + 2 * depth;
        nint twoRows = 2 * rowStride;
        for (; tiles > 0; tiles--, a += tileStride, c += Rows * cStride)
        {
            T c00 = default, c01 = default, c10 = default, c11 = default, c20 = default, c21 = default;
            T c30 = default, c31 = default, c40 = default, c41 = default, c50 = default, c51 = default;
            double* top = a, bottom = a + 3 * rowStride;
            for (T* b = panel; b < end; b += 2, top += depthStride, bottom += depthStride)
            {
                T b0 = b[0], b1 = b[1];
                Accumulate(top[0], b0, b1, ref c00, ref c01);
                Accumulate(top[rowStride], b0, b1, ref c10, ref c11);
                Accumulate(top[twoRows], b0, b1, ref c20, ref c21);
                Accumulate(bottom[0], b0, b1, ref c30, ref c31);
                Accumulate(bottom[rowStride], b0, b1, ref c40, ref c41);
                Accumulate(bottom[twoRows], b0, b1, ref c50, ref c51);
            }

            Store<T, TStore>((T*)c, c00, c01);
            Store<T, TStore>((T*)(c + cStride), c10, c11);
            Store<T, TStore>((T*)(c + 2 * cStride), c20, c21);
            Store<T, TStore>((T*)(c + 3 * cStride), c30, c31);
            Store<T, TStore>((T*)(c + 4 * cStride), c40, c41);
            Store<T, TStore>((T*)(c + 5 * cStride), c50, c51);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Accumulate<T>(double scalar, T b0, T b1, ref T c0, ref T c1)
        where T : unmanaged, ILanes<T>
    {
        T a = T.Of(scalar);
        c0 = T.Fma(a, b0, c0);
        c1 = T.Fma(a, b1, c1);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Store<T, TStore>(T* row, T first, T second)
        where T : unmanaged, ILanes<T>
        where TStore : ITileStore
    {
        row[0] = TStore.Combine(row[0], first);
        row[1] = TStore.Combine(row[1], second);
    }

    internal readonly struct Assign : ITileStore
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static T Combine<T>(T old, T product)
            where T : unmanaged, ILanes<T> => product;
    }

    internal readonly struct Subtract : ITileStore
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static T Combine<T>(T old, T product)
            where T : unmanaged, ILanes<T> => old - product;
    }
}
