using MathNet.Numerics.Statistics;
using RkhsPi.Synthesis;

namespace RkhsPi.Tests;

public class MeasuredLossTests
{
    [Fact]
    public void TheStandardErrorIsTheScatterOfRepeatedSamples()
    {
        Random random = new(0);
        (double, double) Pair(double reference) => (reference * (1 + 0.04 * random.NextDouble()), reference);
        MeasuredLoss Sample() => MeasuredLoss.Of([.. random.Numbers(200).Select(number => Pair(number * number))]);
        MeasuredLoss[] losses = [.. Enumerable.Range(0, 1000).Select(_ => Sample())];

        double scatter = losses.Select(loss => loss.Share).StandardDeviation();
        Assert.Equal(0.02, losses.Average(loss => loss.Share), 2e-4);
        Assert.Equal(scatter, losses.Average(loss => loss.StandardError), 0.1 * scatter);
        Assert.InRange(losses.Count(loss => loss.UpperBound < 0.02), 70, 130);
    }
}
