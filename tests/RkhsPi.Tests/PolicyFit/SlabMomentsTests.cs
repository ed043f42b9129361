using RkhsPi.PolicyFit;

namespace RkhsPi.Tests;

public class SlabMomentsTests
{
    private const int Centers = 24;

    [Fact]
    public void OverlappingBumpsAreFittedFarBetterThanAlongTheAxes()
    {
        // A slab of one row has no basis to find, and so takes Adam's plain steps.
        double alongAxes = LargestError(new Slab(0, Rows: 1, Columns: Centers, Stride: Centers));
        Errors.AtMost(alongAxes / 5, LargestError(new Slab(0, Rows: Centers, Columns: 1, Stride: 1)));
    }

    [Fact]
    public void ALongSlabIsSplitWithNoGap() =>
        Assert.Equal([new(7, 256, 3, 5), new(7 + 5 * 256, 44, 3, 5)], new Slab(7, 300, 3, 5).Parts());

    private static double LargestError(Slab slab)
    {
        const int Steps = 3000;
        static double Bump(double x, int j) => 1 / (1 + 4 * Math.Pow(x - 2.0 * j / Centers + 1, 2));
        static double Target(double x) => 3 * Bump(x, 5) - 4 * Bump(x, 9) + 2 * Bump(x, 16);
        float[] weights = new float[Centers];
        double Error(double x) => weights.Select((weight, j) => weight * Bump(x, j)).Sum() - Target(x);

        Random random = new(1);
        SlabMoments moments = new(slab);
        float[] rates = [.. weights.Select(_ => 0.05f)];
        for (int step = 0; step < Steps; step++)
        {
            (double At, double Error)[] batch = [.. random.Numbers(8).Select(x => (x, Error(x)))];
            float[] gradient = [.. weights.Select((_, j) => (float)batch.Sum(sample => sample.Error * Bump(sample.At, j)))];
            moments.Step(weights, [gradient], rates, 1 - (double)step / Steps);
        }

        return random.Numbers(200).Max(x => Math.Abs(Error(x)));
    }
}
