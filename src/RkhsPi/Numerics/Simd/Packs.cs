global using Pack = System.Runtime.Intrinsics.Vector512<double>;

using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;

namespace RkhsPi.Numerics;

/// <summary>
/// A pack holds one number of each of eight independent problems, so that their mathematics reads as scalar code. The
/// runtime splits it into narrower registers where the processor has no 512-bit ones, so eight problems always go
/// together and results do not depend on the width. A mask is a pack with all bits set in the lanes where it holds.
/// </summary>
internal static class Packs
{
    public const int Lanes = 8;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack Of(double value) => Vector512.Create(value);

    /// <summary>a b + c.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack Fma(Pack a, Pack b, Pack c) => Vector512.MultiplyAddEstimate(a, b, c);

    /// <summary>If either argument is NaN, this and <see cref="Max"/> give the second.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack Min(Pack a, Pack b) => Extrema.Min(a, b);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack Max(Pack a, Pack b) => Extrema.Max(a, b);

    /// <summary>NaN becomes the lower bound.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack Clamp(Pack value, Pack low, Pack high) => Min(Max(value, low), high);

    /// <summary>The mask of a &lt; b, which does not hold for NaN.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack Below(Pack a, Pack b) => Vector512.LessThan(a, b);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack Select(Pack mask, Pack ifSet, Pack otherwise) =>
        Vector512.ConditionalSelect(mask, ifSet, otherwise);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool Any(Pack mask) => mask.ExtractMostSignificantBits() != 0;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static bool Holds(Pack mask, int lane) => ((mask.ExtractMostSignificantBits() >> lane) & 1) != 0;

    /// <summary>Wraps an angle to within π of zero.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack Wrap(Pack angle) => angle - Math.Tau * Vector512.Round(angle * (1 / Math.Tau));

    /// <summary>One lane of a pack, to read or write.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static ref double Lane(ref Pack pack, int lane) =>
        ref MemoryMarshal.Cast<Pack, double>(new Span<Pack>(ref pack))[lane];

    /// <summary>Copies one lane of a list of packs out.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Read(ReadOnlySpan<Pack> packs, int lane, Span<double> values)
    {
        ReadOnlySpan<double> numbers = MemoryMarshal.Cast<Pack, double>(packs);
        for (int i = 0; i < values.Length; i++)
        {
            values[i] = numbers[i * Lanes + lane];
        }
    }

    /// <summary>Copies numbers into one lane of a list of packs.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Write(ReadOnlySpan<double> values, int lane, Span<Pack> packs)
    {
        Span<double> numbers = MemoryMarshal.Cast<Pack, double>(packs);
        for (int i = 0; i < values.Length; i++)
        {
            numbers[i * Lanes + lane] = values[i];
        }
    }

    /// <summary>For a handful of packs this is faster than a call of CopyTo.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void Copy(ReadOnlySpan<Pack> source, Span<Pack> target)
    {
        target = target[..source.Length];
        for (int i = 0; i < source.Length; i++)
        {
            target[i] = source[i];
        }
    }

    /// <summary>Copies only the lanes of a mask.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void CopyWhere(Pack mask, ReadOnlySpan<Pack> source, Span<Pack> target)
    {
        target = target[..source.Length];
        for (int i = 0; i < source.Length; i++)
        {
            target[i] = Select(mask, source[i], target[i]);
        }
    }

    /// <summary>result = start + factor x. The result may be either argument.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddScaled(ReadOnlySpan<Pack> start, Pack factor, ReadOnlySpan<Pack> x, Span<Pack> result)
    {
        start = start[..x.Length];
        result = result[..x.Length];
        for (int i = 0; i < x.Length; i++)
        {
            result[i] = Fma(factor, x[i], start[i]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Pack Dot(ReadOnlySpan<Pack> a, ReadOnlySpan<Pack> b)
    {
        b = b[..a.Length];
        Pack sum = Pack.Zero;
        for (int i = 0; i < a.Length; i++)
        {
            sum = Fma(a[i], b[i], sum);
        }

        return sum;
    }
}
