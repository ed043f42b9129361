using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using static System.Runtime.CompilerServices.MethodImplOptions;

namespace RkhsPi.Numerics;

/// <summary>A small matrix of factors, read from a longer list with any strides.</summary>
internal readonly ref struct Factors(ReadOnlySpan<float> numbers, int rowStride, int columnStride)
{
    private readonly ReadOnlySpan<float> numbers = numbers;

    public int ColumnStride { get; } = columnStride;

    /// <summary>The first of so many factors in a row, which are checked to lie in the list.</summary>
    [MethodImpl(AggressiveInlining)]
    public ref readonly float Row(int row, int columns) =>
        ref numbers.Slice(row * rowStride, (columns - 1) * ColumnStride + 1)[0];
}

/// <summary>
/// Products of matrices whose rows each hold one single-precision number of 256 samples. Two rows are worked on together,
/// so that each load serves two products. The last of an odd number is paired with itself.
/// </summary>
internal static class FloatRows<T>
    where T : unmanaged, IFloatRun<T>
{
    /// <summary>The runs in a row.</summary>
    public static int Length
    {
        [MethodImpl(AggressiveInlining)]
        get => FloatBlock.PerRow * Unsafe.SizeOf<FloatBlock>() / Unsafe.SizeOf<T>();
    }

    [MethodImpl(AggressiveInlining)]
    public static Span<T> Of(Span<FloatBlock> blocks) => MemoryMarshal.Cast<FloatBlock, T>(blocks);

    [MethodImpl(AggressiveInlining)]
    public static Span<T> Row(Span<T> rows, int index) => rows.Slice(index * Length, Length);

    [MethodImpl(AggressiveInlining)]
    public static Span<T> Rows(Span<T> rows, int first, int count) => rows.Slice(first * Length, count * Length);

    /// <summary>targets += factors × sources.</summary>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    public static void AddProduct(Factors factors, Span<T> sources, Span<T> targets)
    {
        int last = targets.Length / Length - 1;
        int count = sources.Length / Length;
        for (int first = 0; first <= last; first += 2)
        {
            int second = Math.Min(first + 1, last);
            ref float firstFactors = ref Unsafe.AsRef(in factors.Row(first, count));
            ref float secondFactors = ref Unsafe.AsRef(in factors.Row(second, count));
            for (int run = 0; run < Length; run++)
            {
                T firstSum = targets[first * Length + run];
                T secondSum = targets[second * Length + run];
                ref T source = ref sources[run];
                for (nint k = 0, at = 0; k < count * Length; k += Length, at += factors.ColumnStride)
                {
                    T shared = Unsafe.Add(ref source, k);
                    firstSum.AddProduct(T.Of(Unsafe.Add(ref firstFactors, at)), shared);
                    secondSum.AddProduct(T.Of(Unsafe.Add(ref secondFactors, at)), shared);
                }

                targets[first * Length + run] = firstSum;
                targets[second * Length + run] = secondSum;
            }
        }
    }

    /// <summary>results = left × rightᵀ, with a stride between the rows of the results.</summary>
    [MethodImpl(AggressiveOptimization | NoInlining)]
    public static void Dots(Span<T> left, Span<T> right, Span<float> results, int stride)
    {
        int last = left.Length / Length - 1;
        for (int first = 0; first <= last; first += 2)
        {
            int second = Math.Min(first + 1, last);
            Span<T> firstRow = Row(left, first);
            Span<T> secondRow = Row(left, second);
            for (int k = 0; k < right.Length / Length; k++)
            {
                Span<T> other = Row(right, k);
                T firstSum = default;
                T secondSum = default;
                for (int run = 0; run < Length; run++)
                {
                    T shared = other[run];
                    firstSum.AddProduct(shared, firstRow[run]);
                    secondSum.AddProduct(shared, secondRow[run]);
                }

                results[first * stride + k] = T.Sum(firstSum);
                results[second * stride + k] = T.Sum(secondSum);
            }
        }
    }
}

/// <summary>The products of <see cref="FloatRows{T}"/> on plain numbers, in the widest registers.</summary>
internal static class FloatRows
{
    /// <summary>The numbers in a row.</summary>
    public const int Length = FloatBlock.PerRow * FloatBlock.Lanes;

    /// <inheritdoc cref="FloatRows{T}.AddProduct"/>
    [MethodImpl(AggressiveInlining)]
    public static void AddProduct(Factors factors, Span<float> sources, Span<float> targets)
    {
        if (Vector512.IsHardwareAccelerated)
        {
            FloatRows<FloatBlock>.AddProduct(factors, As<FloatBlock>(sources), As<FloatBlock>(targets));
        }
        else
        {
            FloatRows<FloatRun>.AddProduct(factors, As<FloatRun>(sources), As<FloatRun>(targets));
        }
    }

    /// <inheritdoc cref="FloatRows{T}.Dots"/>
    [MethodImpl(AggressiveInlining)]
    public static void Dots(Span<float> left, Span<float> right, Span<float> results, int stride)
    {
        if (Vector512.IsHardwareAccelerated)
        {
            FloatRows<FloatBlock>.Dots(As<FloatBlock>(left), As<FloatBlock>(right), results, stride);
        }
        else
        {
            FloatRows<FloatRun>.Dots(As<FloatRun>(left), As<FloatRun>(right), results, stride);
        }
    }

    [MethodImpl(AggressiveInlining)]
    private static Span<T> As<T>(Span<float> numbers)
        where T : unmanaged => MemoryMarshal.Cast<float, T>(numbers);
}
