using RkhsPi.Numerics;

namespace RkhsPi.Tests;

public class SpansTests
{
    [Fact]
    public void AddingRowsMatchesPlainSumsAtEverySize()
    {
        const int Stride = 83;
        Random random = new(1);
        for (int rows = 0; rows < 23; rows++)
        {
            for (int length = 1; length < 80; length++)
            {
                double[] matrix = random.Numbers(rows * Stride);
                double[] weights = random.Numbers(rows);
                double[] sum = random.Numbers(length);
                double Column(int i) => weights.Select((weight, k) => weight * matrix[k * Stride + i]).Sum();
                double[] expected = [.. sum.Select((start, i) => start + Column(i))];
                Spans.AddRows(weights, matrix, Stride, sum);
                Errors.AtMost(1e-13, Errors.Relative(expected, sum));
            }
        }
    }

    [Fact]
    public void TheLargestNumberIsFoundAtEverySize()
    {
        Random random = new(1);
        for (int length = 1; length < 40; length++)
        {
            double[] numbers = [.. random.Numbers(length).Select(x => Math.Round(5 * x) - 20)];
            Assert.Equal(Array.IndexOf(numbers, numbers.Max()), Spans.IndexOfMax(numbers));
        }
    }
}
