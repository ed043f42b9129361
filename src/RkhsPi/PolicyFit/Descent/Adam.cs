using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.PolicyFit;

/// <summary>
/// Lowers the samples' loss by stochastic gradient steps on all of an expansion's numbers: the weights, the
/// centers, their widths and the metric. <see cref="SlabMoments"/> turns the gradients into steps.
/// </summary>
internal sealed class Adam
{
    // A step's blocks are split into a fixed number of parts, so the sum does not depend on the number of threads.
    private const int Parts = 2;
    private const int BlocksPerPart = FloatBlock.PerRow;

    // The largest step of each kind of number. That of a center is in its own widths.
    private const float WeightRate = 0.05f;
    private const float CenterRate = 0.02f;
    private const float SharpnessRate = 0.03f;
    private const float MetricRate = 0.008f;

    // Widths stay within a thousandth and a hundred times the features' units, where single precision holds them well.
    private const float LeastLogSharpness = -9;
    private const float MostLogSharpness = 14;

    // The steps grow over this share of a run and then shrink to nothing, which averages the noise away.
    private const double WarmUpShare = 0.05;
    private const int StepsPerRateUpdate = 32;

    private readonly Expansion expansion;
    private readonly SampleBlocks samples;
    private readonly Random random;
    private readonly BlockPass[] passes;
    private readonly float[][] gradients;
    private readonly float[] rates;
    private readonly int[] batch = new int[Parts * BlocksPerPart];

    public Adam(Expansion expansion, SampleBlocks samples, int seed)
    {
        this.expansion = expansion;
        this.samples = samples;
        random = new Random(seed);
        passes = [.. Enumerable.Range(0, Parts).Select(_ => BlockPass.For(expansion))];
        gradients = [.. passes.Select(_ => new float[expansion.Numbers.Length])];
        rates = new float[expansion.Numbers.Length];
    }

    /// <summary>About how many seconds of one core a step takes with so many centers.</summary>
    public double SecondsPerStep(int centers)
    {
        const double SecondsPerNumberAndBlock = 5e-9;
        const double SecondsWithNoCenters = 1.5e-5;
        return SecondsWithNoCenters + (expansion.CenterStart(centers) + 4.0 * centers) * batch.Length * SecondsPerNumberAndBlock;
    }

    /// <param name="steps">The number of steps.</param>
    /// <param name="pace">The share of the full step size to use.</param>
    /// <param name="tick">Called with the step, every few steps. It may throw to end the run.</param>
    public void Run(int steps, double pace, Action<int> tick)
    {
        Action<int> writeGradient = WriteGradient;
        SlabMoments[] moments = [.. expansion.Slabs.SelectMany(slab => slab.Parts()).Select(part => new SlabMoments(part))];
        double schedule = 0;
        Action<int> move = k => moments[k].Step(expansion.Numbers, gradients, rates, pace * schedule);
        for (int step = 0; step < steps; step++)
        {
            if (step % StepsPerRateUpdate == 0)
            {
                tick(step);
                UpdateRates();
            }

            for (int k = 0; k < batch.Length; k++)
            {
                batch[k] = samples.Draw(random);
            }

            Workers.For(Parts, parallel: true, writeGradient);
            double progress = (step + 0.5) / steps;
            schedule = Math.Min(progress / WarmUpShare, 1 - progress);
            Workers.For(moments.Length, parallel: true, move);
        }
    }

    /// <summary>The loss of each sample of some blocks.</summary>
    public IEnumerable<FloatBlock> Losses(int[] blocks)
    {
        foreach (int[] part in blocks.Chunk(BlocksPerPart))
        {
            Forward(passes[0], part);
            foreach ((int place, int block) in part.Index())
            {
                FloatBlock Add(FloatBlock sum, int k) => sum + samples.Loss(block, k, passes[0].Output(place, k));
                yield return Enumerable.Range(0, expansion.OutputCount).Aggregate(default(FloatBlock), Add);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Forward(BlockPass pass, ReadOnlySpan<int> blocks)
    {
        for (int place = 0; place < blocks.Length; place++)
        {
            pass.Load(place, samples.Features(blocks[place]));
        }

        pass.Forward();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WriteGradient(int part)
    {
        BlockPass pass = passes[part];
        ReadOnlySpan<int> blocks = batch.AsSpan(part * BlocksPerPart, BlocksPerPart);
        Forward(pass, blocks);
        for (int place = 0; place < blocks.Length; place++)
        {
            for (int k = 0; k < expansion.OutputCount; k++)
            {
                ref FloatBlock output = ref pass.Output(place, k);
                output = samples.LossSlope(blocks[place], k, output);
            }
        }

        pass.Backward(gradients[part]);
    }

    private void UpdateRates()
    {
        int features = expansion.FeatureCount;
        rates.AsSpan().Fill(WeightRate);
        rates.AsSpan(0, expansion.LinearStart(0)).Fill(MetricRate);
        for (int j = 0; j < expansion.CenterCount; j++)
        {
            ref float logSharpness = ref expansion.LogSharpness(j);
            logSharpness = Math.Clamp(logSharpness, LeastLogSharpness, MostLogSharpness);
            rates.AsSpan(expansion.CenterStart(j), features).Fill(CenterRate * MathF.Exp(-logSharpness / 2));
            rates[expansion.CenterStart(j) + features] = SharpnessRate;
        }
    }
}
