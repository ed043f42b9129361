using System.Runtime.CompilerServices;
using static System.Runtime.CompilerServices.MethodImplOptions;

namespace RkhsPi.Numerics;

/// <summary>
/// Two registers as one. Their instructions alternate, which hides the latency of a long chain such as a polynomial.
/// </summary>
internal readonly struct LanePair<T>(T first, T second) : ILanes<LanePair<T>>
    where T : unmanaged, ILanes<T>
{
    public readonly T First = first;
    public readonly T Second = second;

    public static int Count => 2 * T.Count;

    public static int StepsPerOctave => T.StepsPerOctave;

    [MethodImpl(AggressiveInlining)]
    public static LanePair<T> operator +(LanePair<T> a, LanePair<T> b) => new(a.First + b.First, a.Second + b.Second);

    [MethodImpl(AggressiveInlining)]
    public static LanePair<T> operator -(LanePair<T> a, LanePair<T> b) => new(a.First - b.First, a.Second - b.Second);

    [MethodImpl(AggressiveInlining)]
    public static LanePair<T> operator *(LanePair<T> a, LanePair<T> b) => new(a.First * b.First, a.Second * b.Second);

    [MethodImpl(AggressiveInlining)]
    public static LanePair<T> operator /(LanePair<T> a, LanePair<T> b) => new(a.First / b.First, a.Second / b.Second);

    [MethodImpl(AggressiveInlining)]
    public static LanePair<T> Of(double x)
    {
        T both = T.Of(x);
        return new(both, both);
    }

    [MethodImpl(AggressiveInlining)]
    public static LanePair<T> Fma(LanePair<T> a, LanePair<T> b, LanePair<T> c) =>
        new(T.Fma(a.First, b.First, c.First), T.Fma(a.Second, b.Second, c.Second));

    [MethodImpl(AggressiveInlining)]
    public static void AddProduct(LanePair<T> a, LanePair<T> b, ref LanePair<T> sum)
    {
        T.AddProduct(a.First, b.First, ref Unsafe.AsRef(in sum.First));
        T.AddProduct(a.Second, b.Second, ref Unsafe.AsRef(in sum.Second));
    }

    [MethodImpl(AggressiveInlining)]
    public static LanePair<T> Min(LanePair<T> a, LanePair<T> b) =>
        new(T.Min(a.First, b.First), T.Min(a.Second, b.Second));

    [MethodImpl(AggressiveInlining)]
    public static LanePair<T> Max(LanePair<T> a, LanePair<T> b) =>
        new(T.Max(a.First, b.First), T.Max(a.Second, b.Second));

    [MethodImpl(AggressiveInlining)]
    public static LanePair<T> Sqrt(LanePair<T> a) => new(T.Sqrt(a.First), T.Sqrt(a.Second));

    [MethodImpl(AggressiveInlining)]
    public static LanePair<T> InverseSqrt(LanePair<T> a) => new(T.InverseSqrt(a.First), T.InverseSqrt(a.Second));

    [MethodImpl(AggressiveInlining)]
    public static double Sum(LanePair<T> a) => T.Sum(a.First + a.Second);

    [MethodImpl(AggressiveInlining)]
    public static double Least(LanePair<T> a) => T.Least(T.Min(a.First, a.Second));

    [MethodImpl(AggressiveInlining)]
    public static LanePair<T> PowerOfTwo(LanePair<T> steps) =>
        new(T.PowerOfTwo(steps.First), T.PowerOfTwo(steps.Second));

    /// <summary>Asks for a pair to be brought into the first-level cache. The address need not be valid.</summary>
    [MethodImpl(AggressiveInlining)]
    public static unsafe void Prefetch(LanePair<T>* pair)
    {
        Tile.Prefetch(pair);
        if (sizeof(T) >= Tile.CacheLineBytes)
        {
            Tile.Prefetch((T*)pair + 1);
        }
    }
}
