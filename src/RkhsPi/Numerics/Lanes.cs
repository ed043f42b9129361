using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using static System.Runtime.CompilerServices.MethodImplOptions;

namespace RkhsPi.Numerics;

// These adapters only name each width's instructions, since .NET has no public interface over its vector types.
// Every loop is written once, against ILanes.

internal readonly struct Lanes512(Vector512<double> value) : ILanes<Lanes512>
{
    private readonly Vector512<double> v = value;

    public static int Count => 8;

    [MethodImpl(AggressiveInlining)] public static Lanes512 Of(double x) => new(Vector512.Create(x));
    [MethodImpl(AggressiveInlining)] public static Lanes512 operator +(Lanes512 a, Lanes512 b) => new(a.v + b.v);
    [MethodImpl(AggressiveInlining)] public static Lanes512 operator -(Lanes512 a, Lanes512 b) => new(a.v - b.v);
    [MethodImpl(AggressiveInlining)] public static Lanes512 operator *(Lanes512 a, Lanes512 b) => new(a.v * b.v);
    [MethodImpl(AggressiveInlining)] public static Lanes512 operator /(Lanes512 a, Lanes512 b) => new(a.v / b.v);
    [MethodImpl(AggressiveInlining)] public static Lanes512 Fma(Lanes512 a, Lanes512 b, Lanes512 c) => new(Vector512.MultiplyAddEstimate(a.v, b.v, c.v));
    [MethodImpl(AggressiveInlining)] public static Lanes512 Min(Lanes512 a, Lanes512 b) => new(Vector512.MinNative(a.v, b.v));
    [MethodImpl(AggressiveInlining)] public static Lanes512 Max(Lanes512 a, Lanes512 b) => new(Vector512.MaxNative(a.v, b.v));
    [MethodImpl(AggressiveInlining)] public static Lanes512 Sqrt(Lanes512 a) => new(Vector512.Sqrt(a.v));
    [MethodImpl(AggressiveInlining)] public static Lanes512 AddToExponent(Lanes512 a, Lanes512 n) => new((a.v.AsInt64() + (n.v.AsInt64() << 52)).AsDouble());
    [MethodImpl(AggressiveInlining)] public static double Sum(Lanes512 a) => Vector512.Sum(a.v);
}

internal readonly struct Lanes256(Vector256<double> value) : ILanes<Lanes256>
{
    private readonly Vector256<double> v = value;

    public static int Count => 4;

    [MethodImpl(AggressiveInlining)] public static Lanes256 Of(double x) => new(Vector256.Create(x));
    [MethodImpl(AggressiveInlining)] public static Lanes256 operator +(Lanes256 a, Lanes256 b) => new(a.v + b.v);
    [MethodImpl(AggressiveInlining)] public static Lanes256 operator -(Lanes256 a, Lanes256 b) => new(a.v - b.v);
    [MethodImpl(AggressiveInlining)] public static Lanes256 operator *(Lanes256 a, Lanes256 b) => new(a.v * b.v);
    [MethodImpl(AggressiveInlining)] public static Lanes256 operator /(Lanes256 a, Lanes256 b) => new(a.v / b.v);
    [MethodImpl(AggressiveInlining)] public static Lanes256 Fma(Lanes256 a, Lanes256 b, Lanes256 c) => new(Vector256.MultiplyAddEstimate(a.v, b.v, c.v));
    [MethodImpl(AggressiveInlining)] public static Lanes256 Min(Lanes256 a, Lanes256 b) => new(Vector256.MinNative(a.v, b.v));
    [MethodImpl(AggressiveInlining)] public static Lanes256 Max(Lanes256 a, Lanes256 b) => new(Vector256.MaxNative(a.v, b.v));
    [MethodImpl(AggressiveInlining)] public static Lanes256 Sqrt(Lanes256 a) => new(Vector256.Sqrt(a.v));
    [MethodImpl(AggressiveInlining)] public static Lanes256 AddToExponent(Lanes256 a, Lanes256 n) => new((a.v.AsInt64() + (n.v.AsInt64() << 52)).AsDouble());
    [MethodImpl(AggressiveInlining)] public static double Sum(Lanes256 a) => Vector256.Sum(a.v);
}

internal readonly struct Lanes128(Vector128<double> value) : ILanes<Lanes128>
{
    private readonly Vector128<double> v = value;

    public static int Count => 2;

    [MethodImpl(AggressiveInlining)] public static Lanes128 Of(double x) => new(Vector128.Create(x));
    [MethodImpl(AggressiveInlining)] public static Lanes128 operator +(Lanes128 a, Lanes128 b) => new(a.v + b.v);
    [MethodImpl(AggressiveInlining)] public static Lanes128 operator -(Lanes128 a, Lanes128 b) => new(a.v - b.v);
    [MethodImpl(AggressiveInlining)] public static Lanes128 operator *(Lanes128 a, Lanes128 b) => new(a.v * b.v);
    [MethodImpl(AggressiveInlining)] public static Lanes128 operator /(Lanes128 a, Lanes128 b) => new(a.v / b.v);
    [MethodImpl(AggressiveInlining)] public static Lanes128 Fma(Lanes128 a, Lanes128 b, Lanes128 c) => new(Vector128.MultiplyAddEstimate(a.v, b.v, c.v));
    [MethodImpl(AggressiveInlining)] public static Lanes128 Min(Lanes128 a, Lanes128 b) => new(Vector128.MinNative(a.v, b.v));
    [MethodImpl(AggressiveInlining)] public static Lanes128 Max(Lanes128 a, Lanes128 b) => new(Vector128.MaxNative(a.v, b.v));
    [MethodImpl(AggressiveInlining)] public static Lanes128 Sqrt(Lanes128 a) => new(Vector128.Sqrt(a.v));
    [MethodImpl(AggressiveInlining)] public static Lanes128 AddToExponent(Lanes128 a, Lanes128 n) => new((a.v.AsInt64() + (n.v.AsInt64() << 52)).AsDouble());
    [MethodImpl(AggressiveInlining)] public static double Sum(Lanes128 a) => Vector128.Sum(a.v);
}

internal readonly struct Lanes64(double value) : ILanes<Lanes64>
{
    private readonly double v = value;

    public static int Count => 1;

    [MethodImpl(AggressiveInlining)] public static Lanes64 Of(double x) => new(x);
    [MethodImpl(AggressiveInlining)] public static Lanes64 operator +(Lanes64 a, Lanes64 b) => new(a.v + b.v);
    [MethodImpl(AggressiveInlining)] public static Lanes64 operator -(Lanes64 a, Lanes64 b) => new(a.v - b.v);
    [MethodImpl(AggressiveInlining)] public static Lanes64 operator *(Lanes64 a, Lanes64 b) => new(a.v * b.v);
    [MethodImpl(AggressiveInlining)] public static Lanes64 operator /(Lanes64 a, Lanes64 b) => new(a.v / b.v);
    [MethodImpl(AggressiveInlining)] public static Lanes64 Fma(Lanes64 a, Lanes64 b, Lanes64 c) => new(double.MultiplyAddEstimate(a.v, b.v, c.v));
    [MethodImpl(AggressiveInlining)] public static Lanes64 Min(Lanes64 a, Lanes64 b) => new(double.MinNative(a.v, b.v));
    [MethodImpl(AggressiveInlining)] public static Lanes64 Max(Lanes64 a, Lanes64 b) => new(double.MaxNative(a.v, b.v));
    [MethodImpl(AggressiveInlining)] public static Lanes64 Sqrt(Lanes64 a) => new(Math.Sqrt(a.v));
    [MethodImpl(AggressiveInlining)] public static Lanes64 AddToExponent(Lanes64 a, Lanes64 n) => new(BitConverter.Int64BitsToDouble(BitConverter.DoubleToInt64Bits(a.v) + (BitConverter.DoubleToInt64Bits(n.v) << 52)));
    [MethodImpl(AggressiveInlining)] public static double Sum(Lanes64 a) => a.v;
}
