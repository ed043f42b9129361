namespace RkhsPi.Tests;

internal static class Errors
{
    /// <summary>The relative l2 error, or NaN if a value is NaN.</summary>
    public static double Relative(IEnumerable<double> expected, IEnumerable<double> actual)
    {
        double[] want = [.. expected];
        double[] got = [.. actual];
        Assert.Equal(want.Length, got.Length);
        double squaredError = want.Zip(got, (a, b) => (a - b) * (a - b)).Sum();
        double squaredSize = want.Sum(a => a * a);
        return Math.Sqrt(squaredError / Math.Max(squaredSize, double.Epsilon));
    }

    public static void AtMost(double bound, double measured) =>
        Assert.True(measured <= bound, Invariant($"Measured {measured:E2}, allowed {bound:E2}."));
}
