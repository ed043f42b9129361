using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using static System.Runtime.CompilerServices.MethodImplOptions;
using static System.Runtime.CompilerServices.Unsafe;

namespace RkhsPi.Numerics;

// These adapters only name each width's instructions, since .NET has no public interface over its vector types.
// Every loop is written once, against ILanes. They use BitCast since the JIT stops inlining at about a thousand
// temporaries in one method, and a constructor takes two more of those for each operation.

internal readonly struct Lanes512(Vector512<double> value) : ILanes<Lanes512>
{
    private readonly Vector512<double> v = value;

    public static int Count => 8;

    public static int StepsPerOctave => Avx512F.IsSupported ? 16 : 1;

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 operator +(Lanes512 a, Lanes512 b) => BitCast<Vector512<double>, Lanes512>(a.v + b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 operator -(Lanes512 a, Lanes512 b) => BitCast<Vector512<double>, Lanes512>(a.v - b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 operator *(Lanes512 a, Lanes512 b) => BitCast<Vector512<double>, Lanes512>(a.v * b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 operator /(Lanes512 a, Lanes512 b) => BitCast<Vector512<double>, Lanes512>(a.v / b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 Of(double x) => BitCast<Vector512<double>, Lanes512>(Vector512.Create(x));

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 Fma(Lanes512 a, Lanes512 b, Lanes512 c) =>
        BitCast<Vector512<double>, Lanes512>(Vector512.MultiplyAddEstimate(a.v, b.v, c.v));

    [MethodImpl(AggressiveInlining)]
    public static void AddProduct(Lanes512 a, Lanes512 b, ref Lanes512 sum) =>
        AsRef(in sum.v) = Vector512.MultiplyAddEstimate(a.v, b.v, sum.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 Min(Lanes512 a, Lanes512 b) =>
        BitCast<Vector512<double>, Lanes512>(Extrema.Min(a.v, b.v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 Max(Lanes512 a, Lanes512 b) =>
        BitCast<Vector512<double>, Lanes512>(Extrema.Max(a.v, b.v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 Sqrt(Lanes512 a) => BitCast<Vector512<double>, Lanes512>(Vector512.Sqrt(a.v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 InverseSqrt(Lanes512 a)
    {
        if (!Avx512F.IsSupported)
        {
            return Of(1) / Sqrt(a);
        }

        // A guess g of 14 bits leaves e = 1 − a g². The series of g / √(1 − e) up to e³ has full precision,
        // in a third of the time of a root and a division.
        Vector512<double> guess = Avx512F.ReciprocalSqrt14(a.v);
        Vector512<double> e = Avx512F.FusedMultiplyAddNegated(a.v * guess, guess, Vector512<double>.One);
        Vector512<double> series = Avx512F.FusedMultiplyAdd(e, Vector512.Create(5.0 / 16), Vector512.Create(3.0 / 8));
        series = Avx512F.FusedMultiplyAdd(e, series, Vector512.Create(1.0 / 2));
        return new(Avx512F.FusedMultiplyAdd(guess * e, series, guess));
    }

    [MethodImpl(AggressiveInlining)]
    public static double Sum(Lanes512 a) => Vector512.Sum(a.v);

    [MethodImpl(AggressiveInlining)]
    public static double Least(Lanes512 a) => Lanes256.Least(new(Extrema.Min(a.v.GetLower(), a.v.GetUpper())));

    [MethodImpl(AggressiveInlining)]
    public static Lanes512 PowerOfTwo(Lanes512 steps)
    {
        Vector512<long> k = steps.v.AsInt64();
        if (!Avx512F.IsSupported)
        {
            return new(((k << 52) + Vector512<double>.One.AsInt64()).AsDouble());
        }

        // Entry j has the bits of 2^(j/16) less j << 48. Adding k << 48 puts that back, and k/16 into the exponent.
        Vector512<long> low = Vector512.Create(
            0x3ff0000000000000, 0x3fefb5586cf9890f, 0x3fef72b83c7d517b, 0x3fef387a6e756238,
            0x3fef06fe0a31b715, 0x3feedea64c123422, 0x3feebfdad5362a27, 0x3feeab07dd485429);
        Vector512<long> high = Vector512.Create(
            0x3feea09e667f3bcd, 0x3feea11473eb0187, 0x3feeace5422aa0db, 0x3feec49182a3f090,
            0x3feee89f995ad3ad, 0x3fef199bdd85529c, 0x3fef5818dcfba487, 0x3fefa4afa2a490da);
        return new((Avx512F.PermuteVar8x64x2(low, k, high) + (k << 48)).AsDouble());
    }
}

internal readonly struct Lanes256(Vector256<double> value) : ILanes<Lanes256>
{
    private readonly Vector256<double> v = value;

    public static int Count => 4;

    public static int StepsPerOctave => 1;

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 operator +(Lanes256 a, Lanes256 b) => BitCast<Vector256<double>, Lanes256>(a.v + b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 operator -(Lanes256 a, Lanes256 b) => BitCast<Vector256<double>, Lanes256>(a.v - b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 operator *(Lanes256 a, Lanes256 b) => BitCast<Vector256<double>, Lanes256>(a.v * b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 operator /(Lanes256 a, Lanes256 b) => BitCast<Vector256<double>, Lanes256>(a.v / b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 Of(double x) => BitCast<Vector256<double>, Lanes256>(Vector256.Create(x));

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 Fma(Lanes256 a, Lanes256 b, Lanes256 c) =>
        BitCast<Vector256<double>, Lanes256>(Vector256.MultiplyAddEstimate(a.v, b.v, c.v));

    [MethodImpl(AggressiveInlining)]
    public static void AddProduct(Lanes256 a, Lanes256 b, ref Lanes256 sum) =>
        AsRef(in sum.v) = Vector256.MultiplyAddEstimate(a.v, b.v, sum.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 Min(Lanes256 a, Lanes256 b) =>
        BitCast<Vector256<double>, Lanes256>(Extrema.Min(a.v, b.v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 Max(Lanes256 a, Lanes256 b) =>
        BitCast<Vector256<double>, Lanes256>(Extrema.Max(a.v, b.v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 Sqrt(Lanes256 a) => BitCast<Vector256<double>, Lanes256>(Vector256.Sqrt(a.v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 InverseSqrt(Lanes256 a) => Of(1) / Sqrt(a);

    [MethodImpl(AggressiveInlining)]
    public static double Sum(Lanes256 a) => Vector256.Sum(a.v);

    [MethodImpl(AggressiveInlining)]
    public static double Least(Lanes256 a) => Lanes128.Least(new(Extrema.Min(a.v.GetLower(), a.v.GetUpper())));

    [MethodImpl(AggressiveInlining)]
    public static Lanes256 PowerOfTwo(Lanes256 steps) =>
        new(((steps.v.AsInt64() << 52) + Vector256<double>.One.AsInt64()).AsDouble());
}

internal readonly struct Lanes128(Vector128<double> value) : ILanes<Lanes128>
{
    private readonly Vector128<double> v = value;

    public static int Count => 2;

    public static int StepsPerOctave => 1;

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 operator +(Lanes128 a, Lanes128 b) => BitCast<Vector128<double>, Lanes128>(a.v + b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 operator -(Lanes128 a, Lanes128 b) => BitCast<Vector128<double>, Lanes128>(a.v - b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 operator *(Lanes128 a, Lanes128 b) => BitCast<Vector128<double>, Lanes128>(a.v * b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 operator /(Lanes128 a, Lanes128 b) => BitCast<Vector128<double>, Lanes128>(a.v / b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 Of(double x) => BitCast<Vector128<double>, Lanes128>(Vector128.Create(x));

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 Fma(Lanes128 a, Lanes128 b, Lanes128 c) =>
        BitCast<Vector128<double>, Lanes128>(Vector128.MultiplyAddEstimate(a.v, b.v, c.v));

    [MethodImpl(AggressiveInlining)]
    public static void AddProduct(Lanes128 a, Lanes128 b, ref Lanes128 sum) =>
        AsRef(in sum.v) = Vector128.MultiplyAddEstimate(a.v, b.v, sum.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 Min(Lanes128 a, Lanes128 b) =>
        BitCast<Vector128<double>, Lanes128>(Extrema.Min(a.v, b.v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 Max(Lanes128 a, Lanes128 b) =>
        BitCast<Vector128<double>, Lanes128>(Extrema.Max(a.v, b.v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 Sqrt(Lanes128 a) => BitCast<Vector128<double>, Lanes128>(Vector128.Sqrt(a.v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 InverseSqrt(Lanes128 a) => Of(1) / Sqrt(a);

    [MethodImpl(AggressiveInlining)]
    public static double Sum(Lanes128 a) => Vector128.Sum(a.v);

    [MethodImpl(AggressiveInlining)]
    public static double Least(Lanes128 a) => Extrema.Min(a.v[0], a.v[1]);

    [MethodImpl(AggressiveInlining)]
    public static Lanes128 PowerOfTwo(Lanes128 steps) =>
        new(((steps.v.AsInt64() << 52) + Vector128<double>.One.AsInt64()).AsDouble());
}

internal readonly struct Lanes64(double value) : ILanes<Lanes64>
{
    private readonly double v = value;

    public static int Count => 1;

    public static int StepsPerOctave => 1;

    [MethodImpl(AggressiveInlining)]
    public static Lanes64 operator +(Lanes64 a, Lanes64 b) => BitCast<double, Lanes64>(a.v + b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes64 operator -(Lanes64 a, Lanes64 b) => BitCast<double, Lanes64>(a.v - b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes64 operator *(Lanes64 a, Lanes64 b) => BitCast<double, Lanes64>(a.v * b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes64 operator /(Lanes64 a, Lanes64 b) => BitCast<double, Lanes64>(a.v / b.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes64 Of(double x) => BitCast<double, Lanes64>(x);

    [MethodImpl(AggressiveInlining)]
    public static Lanes64 Fma(Lanes64 a, Lanes64 b, Lanes64 c) =>
        BitCast<double, Lanes64>(double.MultiplyAddEstimate(a.v, b.v, c.v));

    [MethodImpl(AggressiveInlining)]
    public static void AddProduct(Lanes64 a, Lanes64 b, ref Lanes64 sum) =>
        AsRef(in sum.v) = double.MultiplyAddEstimate(a.v, b.v, sum.v);

    [MethodImpl(AggressiveInlining)]
    public static Lanes64 Min(Lanes64 a, Lanes64 b) => BitCast<double, Lanes64>(Extrema.Min(a.v, b.v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes64 Max(Lanes64 a, Lanes64 b) => BitCast<double, Lanes64>(Extrema.Max(a.v, b.v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes64 Sqrt(Lanes64 a) => BitCast<double, Lanes64>(double.Sqrt(a.v));

    [MethodImpl(AggressiveInlining)]
    public static Lanes64 InverseSqrt(Lanes64 a) => Of(1) / Sqrt(a);

    [MethodImpl(AggressiveInlining)]
    public static double Sum(Lanes64 a) => a.v;

    [MethodImpl(AggressiveInlining)]
    public static double Least(Lanes64 a) => a.v;

    [MethodImpl(AggressiveInlining)]
    public static Lanes64 PowerOfTwo(Lanes64 steps)
    {
        long k = BitConverter.DoubleToInt64Bits(steps.v);
        return new(BitConverter.Int64BitsToDouble((k << 52) + BitConverter.DoubleToInt64Bits(1)));
    }
}
