using System.Runtime.InteropServices;
using RkhsPi.Numerics;

namespace RkhsPi.Tests;

/// <summary>The functions that differ between vector widths, against the scalar ones of the framework.</summary>
public class LanesTests
{
    [Fact]
    public void FiveHundredTwelveBitsAreRightToRounding() => Check<Lanes512>();

    [Fact]
    public void TwoHundredFiftySixBitsAreRightToRounding() => Check<Lanes256>();

    [Fact]
    public void APairOfNarrowVectorsIsRightToRounding() => Check<LanePair<Lanes128>>();

    [Fact]
    public void ScalarCodeIsRightToRounding() => Check<Lanes64>();

    private static void Check<T>()
        where T : unmanaged, ILanes<T>
    {
        double[] halvings = [.. Enumerable.Range(0, 20_000).Select(k => 432 * Math.Pow(k / 2e4, 3))];
        Errors.AtMost(5e-16, WorstError<T>(halvings, Exponential.HalfToThe, z => Math.Pow(2, -z)));
        Errors.AtMost(5e-16, WorstError<T>(halvings[..2400], Exponential.OfMinus, x => Math.Exp(-x)));
        Assert.InRange(T.Sum(Exponential.OfMinus(T.Of(1e300))), 0, 1e-100);

        double[] positive = [.. halvings.Select(Math.Exp)];
        Errors.AtMost(5e-16, WorstError<T>(positive, T.InverseSqrt, x => 1 / Math.Sqrt(x)));

        for (int lane = 0; lane < T.Count; lane++)
        {
            double[] numbers = [.. Enumerable.Repeat(2.0, T.Count)];
            numbers[lane] = -1;
            Assert.Equal(-1, T.Least(MemoryMarshal.Cast<double, T>(numbers)[0]));
        }
    }

    private static double WorstError<T>(double[] arguments, Func<T, T> function, Func<double, double> exact)
        where T : unmanaged
    {
        double[] results = [.. arguments];
        foreach (ref T lanes in MemoryMarshal.Cast<double, T>(results.AsSpan()))
        {
            lanes = function(lanes);
        }

        return arguments.Zip(results, (x, result) => Math.Abs(result / exact(x) - 1)).Max();
    }
}
