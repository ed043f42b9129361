using RkhsPi.Numerics;
using RkhsPi.PolicyFit;

namespace RkhsPi.Tests;

public class BlockPassTests
{
    private const int Features = 3;
    private const int Outputs = 2;
    private const int Centers = 11;

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void OutputsAndGradientsAreThoseOfTheFormula(bool isWide)
    {
        Random random = new(1);
        Expansion expansion = new(Features, Outputs, Centers);
        for (int j = 0; j < Centers; j++)
        {
            expansion.AddCenter(new float[Features], 1);
        }

        double[] numbers = [.. random.Numbers(expansion.Length).Select(number => (double)(float)number)];
        numbers.Select(number => (float)number).ToArray().CopyTo(expansion.Numbers, 0);
        double[][] samples = [.. random.Numbers(FloatBlock.PerRow * FloatBlock.Lanes * Features).Chunk(Features)];
        BlockPass pass = isWide ? new BlockPass<FloatBlock>(expansion) : new BlockPass<FloatRun>(expansion);
        foreach ((int place, double[][] ofBlock) in samples.Chunk(FloatBlock.Lanes).Index())
        {
            FloatBlock[] block = new FloatBlock[Features];
            for (int k = 0; k < FloatBlock.Lanes * Features; k++)
            {
                FloatBlock.Lane(ref block[k % Features], k / Features) = (float)ofBlock[k / Features][k % Features];
            }

            pass.Load(place, block);
        }

        pass.Forward();
        double expected = Naive(expansion, numbers, samples[FloatBlock.Lanes + 37])[1];
        Assert.Equal(expected, FloatBlock.Lane(ref pass.Output(1, 1), 37), 1e-5);

        // The outputs are already the slopes of half their summed squares.
        float[] gradient = new float[expansion.Numbers.Length];
        pass.Backward(gradient);
        double Loss(int index, double change)
        {
            double[] moved = [.. numbers];
            moved[index] += change;
            return samples.Sum(sample => Naive(expansion, moved, sample).Sum(output => output * output) / 2);
        }

        IEnumerable<double> differences = numbers.Select((_, k) => (Loss(k, 1e-6) - Loss(k, -1e-6)) / 2e-6);
        Errors.AtMost(1e-5, Errors.Relative(differences, gradient.Take(numbers.Length).Select(slope => (double)slope)));
    }

    private static double[] Naive(Expansion layout, double[] numbers, double[] features)
    {
        double Row(int start) => NaiveKernel.Dot(numbers[start..(start + Features)], features);
        double[] point = [.. Enumerable.Range(0, Features).Select(i => Row(i * Features))];
        double Affine(int k) => Row(layout.LinearStart(k)) + numbers[layout.LinearStart(k) + Features];
        double[] outputs = [.. Enumerable.Range(0, Outputs).Select(Affine)];
        for (int j = 0; j < Centers; j++)
        {
            double[] center = numbers[layout.CenterStart(j)..layout.CenterStart(j + 1)];
            double square = point.Select((coordinate, i) => Math.Pow(coordinate - center[i], 2)).Sum();
            for (int k = 0; k < Outputs; k++)
            {
                outputs[k] += center[Features + 1 + k] / (1 + Math.Exp(center[Features]) * square);
            }
        }

        return outputs;
    }
}
