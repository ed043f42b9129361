using RkhsPi.Kernels;

namespace RkhsPi.Tests;

public class BumpTableTests
{
    [Theory]
    [InlineData(512)]
    [InlineData(256)]
    [InlineData(128)]
    [InlineData(64)]
    public void EveryWidthGivesThePlainSums(int bits) => Assert.All(new[] { 0, 1, 16, 37, 300 }, count =>
    {
        const int Dimension = 5;
        const int Outputs = 3;
        Random random = new(count);
        double[] centers = random.Numbers(count * Dimension);
        double[] squaredWidths = [.. random.Numbers(count).Select(number => Math.Pow(10, 3 * number))];
        double[] weights = random.Numbers(count * Outputs);
        double[] point = random.Numbers(Dimension);
        double Bump(int j) => 1 / (squaredWidths[j] + point.Select((at, i) => Math.Pow(at - centers[j * Dimension + i], 2)).Sum());
        double Expected(int k) => 1 + Enumerable.Range(0, count).Sum(j => weights[j * Outputs + k] * Bump(j));

        double[] sums = [1, 1, 1];
        new BumpTable(centers, squaredWidths, weights, Dimension, Outputs, bits).AddSums(point, sums);
        Errors.AtMost(1e-13, Errors.Relative(Enumerable.Range(0, Outputs).Select(Expected), sums));
    });
}
