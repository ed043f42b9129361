using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;

namespace RkhsPi.Numerics;

/// <summary>
/// A zeroed array that starts on a cache line and never moves. In a plain array, each 512-bit load would straddle two
/// lines.
/// </summary>
internal readonly unsafe struct AlignedArray<T>
    where T : unmanaged
{
    private const int CacheLine = 64;

    private readonly long[] storage;
    private readonly int start;

    public AlignedArray(int length)
    {
        long paddedBytes = checked((long)length * sizeof(T) + CacheLine);
        storage = GC.AllocateArray<long>(checked((int)(paddedBytes / sizeof(long) + 1)), pinned: true);
        nint address = (nint)Unsafe.AsPointer(ref storage[0]);
        start = (int)(-address & (CacheLine - 1)) / sizeof(long);
        Length = length;
    }

    public int Length { get; }

    public Span<T> Span
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => MemoryMarshal.CreateSpan(ref Unsafe.As<long, T>(ref storage[start]), Length);
    }

    public ref T this[int index]
    {
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        get => ref Span[index];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static implicit operator Span<T>(AlignedArray<T> array) => array.Span;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static implicit operator ReadOnlySpan<T>(AlignedArray<T> array) => array.Span;

    /// <summary>One row of the array read as a matrix of the given width.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<T> Row(int index, int width) => Span.Slice(index * width, width);
}
