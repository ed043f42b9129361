namespace RkhsPi.Tests;

internal static class Errors
{
    /// <summary>The relative l2 error, or NaN if a value is NaN.</summary>
    public static double Relative(IEnumerable<double> expected, IEnumerable<double> actual)
    {
        double[] want = [.. expected], got = [.. actual];
        Assert.Equal(want.Length, got.Length);
        return Math.Sqrt(want.Zip(got, (a, b) => (a - b) * (a - b)).Sum() / Math.Max(want.Sum(a => a * a), double.Epsilon));
    }

    public static void AtMost(double bound, double measured) =>
        Assert.True(measured <= bound, Invariant($"Measured {measured:E2}, allowed {bound:E2}."));
}
