using System.Numerics;
using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using System.Runtime.Intrinsics.X86;
using static System.Runtime.CompilerServices.MethodImplOptions;

namespace RkhsPi.Numerics;

/// <summary>
/// The minimum and the maximum, with one result on every processor: if either argument is NaN, it is the second. That
/// is what MinNative and MaxNative do on x86, in one instruction. On Arm64 they return NaN, so there these compare.
/// </summary>
internal static class Extrema
{
    /// <summary>a &lt; b ? a : b.</summary>
    [MethodImpl(AggressiveInlining)]
    public static double Min(double a, double b) => X86Base.IsSupported ? double.MinNative(a, b) : (a < b ? a : b);

    [MethodImpl(AggressiveInlining)]
    public static Vector128<T> Min<T>(Vector128<T> a, Vector128<T> b) =>
        X86Base.IsSupported ? Vector128.MinNative(a, b) : Vector128.ConditionalSelect(Vector128.LessThan(a, b), a, b);

    [MethodImpl(AggressiveInlining)]
    public static Vector256<T> Min<T>(Vector256<T> a, Vector256<T> b) =>
        X86Base.IsSupported ? Vector256.MinNative(a, b) : Vector256.ConditionalSelect(Vector256.LessThan(a, b), a, b);

    [MethodImpl(AggressiveInlining)]
    public static Vector512<T> Min<T>(Vector512<T> a, Vector512<T> b) =>
        X86Base.IsSupported ? Vector512.MinNative(a, b) : Vector512.ConditionalSelect(Vector512.LessThan(a, b), a, b);

    /// <summary>a &gt; b ? a : b.</summary>
    [MethodImpl(AggressiveInlining)]
    public static double Max(double a, double b) => X86Base.IsSupported ? double.MaxNative(a, b) : (a > b ? a : b);

    [MethodImpl(AggressiveInlining)]
    public static Vector<T> Max<T>(Vector<T> a, Vector<T> b) =>
        X86Base.IsSupported ? Vector.MaxNative(a, b) : Vector.ConditionalSelect(Vector.GreaterThan(a, b), a, b);

    [MethodImpl(AggressiveInlining)]
    public static Vector128<T> Max<T>(Vector128<T> a, Vector128<T> b) =>
        X86Base.IsSupported ? Vector128.MaxNative(a, b) : Vector128.ConditionalSelect(Vector128.GreaterThan(a, b), a, b);

    [MethodImpl(AggressiveInlining)]
    public static Vector256<T> Max<T>(Vector256<T> a, Vector256<T> b) =>
        X86Base.IsSupported ? Vector256.MaxNative(a, b) : Vector256.ConditionalSelect(Vector256.GreaterThan(a, b), a, b);

    [MethodImpl(AggressiveInlining)]
    public static Vector512<T> Max<T>(Vector512<T> a, Vector512<T> b) =>
        X86Base.IsSupported ? Vector512.MaxNative(a, b) : Vector512.ConditionalSelect(Vector512.GreaterThan(a, b), a, b);
}
