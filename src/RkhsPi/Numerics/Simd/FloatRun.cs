using System.Numerics;
using System.Runtime.CompilerServices;
using static System.Runtime.CompilerServices.MethodImplOptions;

namespace RkhsPi.Numerics;

/// <summary>Four registers of single-precision numbers. A <see cref="FloatBlock"/> is a whole number of these.</summary>
internal interface IFloatRun<T>
    where T : unmanaged, IFloatRun<T>
{
    static abstract T operator -(in T x, in T y);

    static abstract T operator *(in T x, in T y);

    static abstract T operator /(in T x, in T y);

    /// <summary>The number in every lane.</summary>
    static abstract T Of(float value);

    /// <summary>x y + z.</summary>
    static abstract T Fma(in T x, in T y, in T z);

    /// <summary>Adds x y. In a loop this is faster than <see cref="Fma"/>, after which the JIT moves each sum.</summary>
    void AddProduct(in T x, in T y);

    /// <summary>The sum of the lanes.</summary>
    static abstract float Sum(in T x);
}

/// <summary>
/// The run of a processor without 512-bit registers. There a whole block would live in memory, which is several times as slow.
/// </summary>
[method: MethodImpl(AggressiveInlining)]
internal struct FloatRun(Vector<float> a, Vector<float> b, Vector<float> c, Vector<float> d) : IFloatRun<FloatRun>
{
    private Vector<float> a = a;
    private Vector<float> b = b;
    private Vector<float> c = c;
    private Vector<float> d = d;

    [MethodImpl(AggressiveInlining)]
    public static FloatRun operator -(in FloatRun x, in FloatRun y) => new(x.a - y.a, x.b - y.b, x.c - y.c, x.d - y.d);

    [MethodImpl(AggressiveInlining)]
    public static FloatRun operator *(in FloatRun x, in FloatRun y) => new(x.a * y.a, x.b * y.b, x.c * y.c, x.d * y.d);

    [MethodImpl(AggressiveInlining)]
    public static FloatRun operator /(in FloatRun x, in FloatRun y) => new(x.a / y.a, x.b / y.b, x.c / y.c, x.d / y.d);

    [MethodImpl(AggressiveInlining)]
    public static FloatRun Of(float value)
    {
        Vector<float> lanes = new(value);
        return new(lanes, lanes, lanes, lanes);
    }

    [MethodImpl(AggressiveInlining)]
    public static FloatRun Fma(in FloatRun x, in FloatRun y, in FloatRun z) =>
        new(Fma(x.a, y.a, z.a), Fma(x.b, y.b, z.b), Fma(x.c, y.c, z.c), Fma(x.d, y.d, z.d));

    [MethodImpl(AggressiveInlining)]
    public void AddProduct(in FloatRun x, in FloatRun y)
    {
        a = Vector.MultiplyAddEstimate(x.a, y.a, a);
        b = Vector.MultiplyAddEstimate(x.b, y.b, b);
        c = Vector.MultiplyAddEstimate(x.c, y.c, c);
        d = Vector.MultiplyAddEstimate(x.d, y.d, d);
    }

    [MethodImpl(AggressiveInlining)]
    public static float Sum(in FloatRun x) => Vector.Sum(x.a + x.b + (x.c + x.d));

    [MethodImpl(AggressiveInlining)]
    private static Vector<float> Fma(Vector<float> x, Vector<float> y, Vector<float> z) => Vector.MultiplyAddEstimate(x, y, z);
}
