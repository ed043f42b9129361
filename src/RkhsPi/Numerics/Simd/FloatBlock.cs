using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
using static System.Runtime.CompilerServices.MethodImplOptions;

namespace RkhsPi.Numerics;

/// <summary>
/// One single-precision number of each of 64 samples. Four registers in flight hide each other's latency, and a sum
/// over the samples needs only one horizontal step for all four.
/// </summary>
[method: MethodImpl(AggressiveInlining)]
internal struct FloatBlock(Vector512<float> a, Vector512<float> b, Vector512<float> c, Vector512<float> d)
    : IFloatRun<FloatBlock>
{
    public const int Lanes = 64;

    /// <summary>So many blocks make one of the <see cref="FloatRows{T}"/>.</summary>
    public const int PerRow = 4;

    private Vector512<float> a = a;
    private Vector512<float> b = b;
    private Vector512<float> c = c;
    private Vector512<float> d = d;

    [MethodImpl(AggressiveInlining)]
    public static FloatBlock operator +(in FloatBlock x, in FloatBlock y) =>
        new(x.a + y.a, x.b + y.b, x.c + y.c, x.d + y.d);

    [MethodImpl(AggressiveInlining)]
    public static FloatBlock operator -(in FloatBlock x, in FloatBlock y) =>
        new(x.a - y.a, x.b - y.b, x.c - y.c, x.d - y.d);

    [MethodImpl(AggressiveInlining)]
    public static FloatBlock operator *(in FloatBlock x, in FloatBlock y) =>
        new(x.a * y.a, x.b * y.b, x.c * y.c, x.d * y.d);

    [MethodImpl(AggressiveInlining)]
    public static FloatBlock operator /(in FloatBlock x, in FloatBlock y) =>
        new(x.a / y.a, x.b / y.b, x.c / y.c, x.d / y.d);

    /// <summary>The number in every lane.</summary>
    [MethodImpl(AggressiveInlining)]
    public static FloatBlock Of(float value)
    {
        Vector512<float> lanes = Vector512.Create(value);
        return new(lanes, lanes, lanes, lanes);
    }

    /// <summary>x y + z.</summary>
    [MethodImpl(AggressiveInlining)]
    public static FloatBlock Fma(in FloatBlock x, in FloatBlock y, in FloatBlock z) =>
        new(Fma(x.a, y.a, z.a), Fma(x.b, y.b, z.b), Fma(x.c, y.c, z.c), Fma(x.d, y.d, z.d));

    [MethodImpl(AggressiveInlining)]
    public static FloatBlock Clamp(in FloatBlock x, in FloatBlock low, in FloatBlock high) =>
        new(Clamp(x.a, low.a, high.a), Clamp(x.b, low.b, high.b), Clamp(x.c, low.c, high.c), Clamp(x.d, low.d, high.d));

    [MethodImpl(AggressiveInlining)]
    public void AddProduct(in FloatBlock x, in FloatBlock y)
    {
        a = Vector512.MultiplyAddEstimate(x.a, y.a, a);
        b = Vector512.MultiplyAddEstimate(x.b, y.b, b);
        c = Vector512.MultiplyAddEstimate(x.c, y.c, c);
        d = Vector512.MultiplyAddEstimate(x.d, y.d, d);
    }

    /// <summary>The sum of the lanes.</summary>
    [MethodImpl(AggressiveInlining)]
    public static float Sum(in FloatBlock x) => Vector512.Sum(x.a + x.b + (x.c + x.d));

    /// <summary>One lane of a block, to read or write.</summary>
    [MethodImpl(AggressiveInlining)]
    public static ref float Lane(ref FloatBlock block, int lane) =>
        ref MemoryMarshal.Cast<FloatBlock, float>(new Span<FloatBlock>(ref block))[lane];

    [MethodImpl(AggressiveInlining)]
    private static Vector512<float> Fma(Vector512<float> x, Vector512<float> y, Vector512<float> z) =>
        Vector512.MultiplyAddEstimate(x, y, z);

    [MethodImpl(AggressiveInlining)]
    private static Vector512<float> Clamp(Vector512<float> x, Vector512<float> low, Vector512<float> high) =>
        Extrema.Min(Extrema.Max(x, low), high);
}
