using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;

namespace RkhsPi.Numerics;

/// <summary>
/// Functions of a pack, to about one unit in the last place. With 256-bit vectors the framework's sine and cosine take 2.4 times as
/// long. It has no arctangent, which most tyre models need.
/// </summary>
internal static class Trigonometry
{
    // A larger angle is taken to be this one. Only a diverging run gets there.
    private const double LargestAngle = 1e6;

    // A quarter turn in three parts. The first two have 33 bits, so their products with a count of 20 bits are exact.
    private const double QuarterHigh = 1.5707963267341256;
    private const double QuarterMiddle = 6.077100506303966e-11;
    private const double QuarterLow = 2.0222662487959506e-21;

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static void SinCos(in Pack angle, out Pack sine, out Pack cosine)
    {
        // The angle is the second argument, so that NaN stays NaN.
        Pack limited = Packs.Min(Packs.Of(LargestAngle), Packs.Max(Packs.Of(-LargestAngle), angle));
        Pack shifted = limited * (2 / Math.PI) + Packs.Of(Exponential.Shifter);
        Pack quarters = shifted - Packs.Of(Exponential.Shifter);
        Pack rest = limited - quarters * QuarterHigh - quarters * QuarterMiddle - quarters * QuarterLow;
        Series(rest, out Pack sineOfRest, out Pack cosineOfRest);
        Turn(shifted.AsUInt64(), sineOfRest, cosineOfRest, out sine, out cosine);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    public static Pack Atan(in Pack slope)
    {
        // The angle is measured from the nearest eighth of a turn.
        const double TanOfSixteenth = 0.41421356237309503;
        Pack size = Vector512.Abs(slope);
        Pack isMiddling = Packs.Below(Packs.Of(TanOfSixteenth), size);
        Pack isSteep = Packs.Below(Packs.Of(1 / TanOfSixteenth), size);
        Pack rise = Packs.Select(isSteep, -Pack.One, size - (isMiddling & Pack.One));
        Pack run = Packs.Select(isSteep, size, Pack.One + (isMiddling & size));
        Pack eighth = Packs.Of(Math.PI / 4);
        Pack angle = (isMiddling & eighth) + (isSteep & eighth) + AtanSeries(rise / run);
        return angle ^ size ^ slope;
    }

    // Taylor's series, as two chains. Its first omitted term is below 1e-17 within a sixteenth of a turn.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Pack AtanSeries(in Pack x)
    {
        ReadOnlySpan<double> added = [1.0 / 37, 1.0 / 33, 1.0 / 29, 1.0 / 25, 1.0 / 21, 1.0 / 17, 1.0 / 13, 1.0 / 9, 1.0 / 5];
        ReadOnlySpan<double> taken = [1.0 / 35, 1.0 / 31, 1.0 / 27, 1.0 / 23, 1.0 / 19, 1.0 / 15, 1.0 / 11, 1.0 / 7, 1.0 / 3];
        Pack square = x * x;
        Pack fourth = square * square;
        Pack more = Packs.Of(1.0 / 41);
        Pack less = Packs.Of(1.0 / 39);
        for (int k = 0; k < added.Length; k++)
        {
            more = Packs.Fma(more, fourth, Packs.Of(added[k]));
            less = Packs.Fma(less, fourth, Packs.Of(taken[k]));
        }

        return Packs.Fma(Packs.Fma(more, square, -less) * square, x, x);
    }

    // Taylor's series, whose first omitted terms are below 5e-17 within an eighth of a turn.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Series(in Pack x, out Pack sine, out Pack cosine)
    {
        ReadOnlySpan<double> ofSine = [1.0 / 6227020800, -1.0 / 39916800, 1.0 / 362880, -1.0 / 5040, 1.0 / 120, -1.0 / 6];
        ReadOnlySpan<double> ofCosine = [1.0 / 479001600, -1.0 / 3628800, 1.0 / 40320, -1.0 / 720, 1.0 / 24, -1.0 / 2];
        Pack square = x * x;
        Pack odd = Packs.Of(-1.0 / 1307674368000);
        Pack even = Packs.Fma(square, Packs.Of(1.0 / 20922789888000), Packs.Of(-1.0 / 87178291200));
        for (int k = 0; k < ofSine.Length; k++)
        {
            odd = Packs.Fma(odd, square, Packs.Of(ofSine[k]));
            even = Packs.Fma(even, square, Packs.Of(ofCosine[k]));
        }

        sine = Packs.Fma(odd * square, x, x);
        cosine = Packs.Fma(even, square, Pack.One);
    }

    // An odd number of quarter turns swaps the two, and each half turn changes their signs.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Turn(in Vector512<ulong> quarters, in Pack sineOfRest, in Pack cosineOfRest, out Pack sine, out Pack cosine)
    {
        Vector512<ulong> one = Vector512<ulong>.One;
        Pack swap = (Vector512<ulong>.Zero - (quarters & one)).AsDouble() & (sineOfRest ^ cosineOfRest);
        sine = sineOfRest ^ swap ^ (quarters >> 1 << 63).AsDouble();
        cosine = cosineOfRest ^ swap ^ ((quarters + one) >> 1 << 63).AsDouble();
    }
}
