using System.Runtime.CompilerServices;
using static System.Runtime.CompilerServices.MethodImplOptions;

namespace RkhsPi.Numerics;

/// <summary>Two registers as one. Their instructions alternate, which hides the latency of a long chain such as a polynomial.</summary>
internal readonly struct LanePair<T>(T first, T second) : ILanes<LanePair<T>>
    where T : unmanaged, ILanes<T>
{
    public readonly T First = first, Second = second;

    public static int Count => 2 * T.Count;

    [MethodImpl(AggressiveInlining)] public static LanePair<T> Of(double x) => Both(T.Of(x));
    [MethodImpl(AggressiveInlining)] public static LanePair<T> operator +(LanePair<T> a, LanePair<T> b) => new(a.First + b.First, a.Second + b.Second);
    [MethodImpl(AggressiveInlining)] public static LanePair<T> operator -(LanePair<T> a, LanePair<T> b) => new(a.First - b.First, a.Second - b.Second);
    [MethodImpl(AggressiveInlining)] public static LanePair<T> operator *(LanePair<T> a, LanePair<T> b) => new(a.First * b.First, a.Second * b.Second);
    [MethodImpl(AggressiveInlining)] public static LanePair<T> operator /(LanePair<T> a, LanePair<T> b) => new(a.First / b.First, a.Second / b.Second);
    [MethodImpl(AggressiveInlining)] public static LanePair<T> Fma(LanePair<T> a, LanePair<T> b, LanePair<T> c) => new(T.Fma(a.First, b.First, c.First), T.Fma(a.Second, b.Second, c.Second));
    [MethodImpl(AggressiveInlining)] public static LanePair<T> Min(LanePair<T> a, LanePair<T> b) => new(T.Min(a.First, b.First), T.Min(a.Second, b.Second));
    [MethodImpl(AggressiveInlining)] public static LanePair<T> Max(LanePair<T> a, LanePair<T> b) => new(T.Max(a.First, b.First), T.Max(a.Second, b.Second));
    [MethodImpl(AggressiveInlining)] public static LanePair<T> Sqrt(LanePair<T> a) => new(T.Sqrt(a.First), T.Sqrt(a.Second));
    [MethodImpl(AggressiveInlining)] public static LanePair<T> AddToExponent(LanePair<T> a, LanePair<T> n) => new(T.AddToExponent(a.First, n.First), T.AddToExponent(a.Second, n.Second));
    [MethodImpl(AggressiveInlining)] public static double Sum(LanePair<T> a) => T.Sum(a.First + a.Second);
    [MethodImpl(AggressiveInlining)] private static LanePair<T> Both(T x) => new(x, x);
}
