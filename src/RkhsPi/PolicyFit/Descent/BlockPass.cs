using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using RkhsPi.Numerics;

namespace RkhsPi.PolicyFit;

/// <summary>
/// Evaluates an expansion at <see cref="FloatBlock.PerRow"/> blocks of samples, and carries a loss's slopes back to its
/// numbers. It serves one thread.
/// </summary>
internal abstract class BlockPass
{
    public static BlockPass For(Expansion expansion) =>
        Vector512.IsHardwareAccelerated ? new BlockPass<FloatBlock>(expansion) : new BlockPass<FloatRun>(expansion);

    /// <summary>Puts the features of a block of samples in one of the places.</summary>
    public abstract void Load(int place, ReadOnlySpan<FloatBlock> block);

    /// <summary>A result of <see cref="Forward"/>. Put the loss's slope in its place for <see cref="Backward"/>.</summary>
    public abstract ref FloatBlock Output(int place, int output);

    public abstract void Forward();

    /// <summary>Writes the gradient of the loss, in the expansion's layout.</summary>
    public abstract void Backward(Span<float> gradient);
}

/// <summary>The passes as products of matrices, which have a row per feature, center or output.</summary>
internal sealed class BlockPass<T> : BlockPass
    where T : unmanaged, IFloatRun<T>
{
    // The rows of so many centers stay in the first-level cache.
    private const int GroupSize = 8;

    private readonly Expansion expansion;
    private readonly int featureCount;

    // The features f and the points z = M f each end in a row of ones.
    private readonly AlignedArray<FloatBlock> features;
    private readonly AlignedArray<FloatBlock> points;
    private readonly AlignedArray<FloatBlock> bumps;
    private readonly AlignedArray<FloatBlock> outputs;

    // A center's pull p gives the loss's slope by z as p (z − c). The sums over the centers are of p c, and last of p.
    private readonly AlignedArray<FloatBlock> pulls;
    private readonly AlignedArray<FloatBlock> pullSums;
    private readonly float[] sharpness;
    private readonly float[] positions;
    private readonly float[] moments;

    public BlockPass(Expansion expansion)
    {
        this.expansion = expansion;
        featureCount = expansion.FeatureCount;
        features = new((featureCount + 1) * FloatBlock.PerRow);
        points = new(features.Length);
        bumps = new(expansion.MostCenters * FloatBlock.PerRow);
        outputs = new(expansion.OutputCount * FloatBlock.PerRow);
        pulls = new(GroupSize * FloatBlock.PerRow);
        pullSums = new(features.Length);
        sharpness = new float[expansion.MostCenters];
        positions = new float[GroupSize * (featureCount + 1)];
        moments = new float[positions.Length];
        features.Row(featureCount, FloatBlock.PerRow).Fill(FloatBlock.Of(1));
        points.Row(featureCount, FloatBlock.PerRow).Fill(FloatBlock.Of(1));
        positions.AsSpan().Fill(1);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Load(int place, ReadOnlySpan<FloatBlock> block)
    {
        for (int i = 0; i < block.Length; i++)
        {
            features[i * FloatBlock.PerRow + place] = block[i];
        }
    }

    public override ref FloatBlock Output(int place, int output) => ref outputs[output * FloatBlock.PerRow + place];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Forward()
    {
        ReadOnlySpan<float> numbers = expansion.Numbers;
        Span<T> mapped = Rows(points, 0, featureCount);
        Span<T> sums = FloatRows<T>.Of(outputs);
        mapped.Clear();
        sums.Clear();
        FloatRows<T>.AddProduct(new(numbers, featureCount, 1), Rows(features, 0, featureCount), mapped);
        FloatRows<T>.AddProduct(new(numbers[expansion.LinearStart(0)..], featureCount + 1, 1), FloatRows<T>.Of(features), sums);
        for (int first = 0; first < expansion.CenterCount; first += GroupSize)
        {
            int count = Math.Min(GroupSize, expansion.CenterCount - first);
            for (int j = first; j < first + count; j++)
            {
                sharpness[j] = MathF.Exp(expansion.LogSharpness(j));
                WriteBumps(expansion.Position(j), sharpness[j], mapped, Rows(bumps, j, 1));
            }

            Factors weights = new(numbers[WeightsStart(first)..], 1, expansion.CenterLength);
            FloatRows<T>.AddProduct(weights, Rows(bumps, first, count), sums);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override void Backward(Span<float> gradient)
    {
        Span<T> slopes = FloatRows<T>.Of(outputs);
        FloatRows<T>.Dots(slopes, FloatRows<T>.Of(features), gradient[expansion.LinearStart(0)..], featureCount + 1);
        pullSums.Span.Clear();
        for (int first = 0; first < expansion.CenterCount; first += GroupSize)
        {
            int count = Math.Min(GroupSize, expansion.CenterCount - first);
            FloatRows<T>.Dots(Rows(bumps, first, count), slopes, gradient[WeightsStart(first)..], expansion.CenterLength);
            WritePlaceGradients(first, count, gradient);
        }

        WriteMetricGradient(gradient);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Span<T> Rows(AlignedArray<FloatBlock> blocks, int first, int count) =>
        FloatRows<T>.Rows(FloatRows<T>.Of(blocks), first, count);

    // φ = 1 / (1 + g |z − c|²).
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static void WriteBumps(ReadOnlySpan<float> position, float sharp, Span<T> mapped, Span<T> bumps)
    {
        for (int run = 0; run < bumps.Length; run += 2)
        {
            T left = default;
            T right = default;
            for (int i = 0, at = run; i < position.Length; i++, at += FloatRows<T>.Length)
            {
                T coordinate = T.Of(position[i]);
                T distance = coordinate - mapped[at];
                left.AddProduct(distance, distance);
                distance = coordinate - mapped[at + 1];
                right.AddProduct(distance, distance);
            }

            // One division serves both, since it takes several times as long as a product.
            left = T.Fma(T.Of(sharp), left, T.Of(1));
            right = T.Fma(T.Of(sharp), right, T.Of(1));
            T inverse = T.Of(1) / (left * right);
            bumps[run] = inverse * right;
            bumps[run + 1] = inverse * left;
        }
    }

    // ∂φ/∂z = −2 g φ² (z − c), and ∂φ/∂(log g) = φ (φ − 1). Returns the loss's slope by log g.
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private static float WritePulls(ReadOnlySpan<float> weights, float sharp, Span<T> slopes, Span<T> bumps, Span<T> pulls)
    {
        T bySharpness = default;
        for (int run = 0; run < bumps.Length; run++)
        {
            T byBump = default;
            for (int k = 0, at = run; k < weights.Length; k++, at += FloatRows<T>.Length)
            {
                byBump.AddProduct(T.Of(weights[k]), slopes[at]);
            }

            T once = byBump * bumps[run];
            T twice = once * bumps[run];
            bySharpness -= once - twice;
            pulls[run] = twice * T.Of(-2 * sharp);
        }

        return T.Sum(bySharpness);
    }

    private int WeightsStart(int center) => expansion.CenterStart(center) + featureCount + 1;

    // The slopes by the positions and widths of a group of centers.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WritePlaceGradients(int first, int count, Span<float> gradient)
    {
        int width = featureCount + 1;
        for (int k = 0, j = first; k < count; k++, j++)
        {
            gradient[expansion.CenterStart(j) + featureCount] =
                WritePulls(expansion.Weights(j), sharpness[j], FloatRows<T>.Of(outputs), Rows(bumps, j, 1), Rows(pulls, k, 1));
            expansion.Position(j).CopyTo(positions.AsSpan(k * width));
        }

        FloatRows<T>.AddProduct(new(positions, 1, width), Rows(pulls, 0, count), FloatRows<T>.Of(pullSums));
        FloatRows<T>.Dots(Rows(pulls, 0, count), FloatRows<T>.Of(points), moments, width);
        for (int k = 0; k < count; k++)
        {
            Span<float> byPosition = gradient.Slice(expansion.CenterStart(first + k), featureCount);
            float pullSum = moments[k * width + featureCount];
            for (int i = 0; i < byPosition.Length; i++)
            {
                byPosition[i] = pullSum * positions[k * width + i] - moments[k * width + i];
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WriteMetricGradient(Span<float> gradient)
    {
        Span<T> byPoint = Rows(pullSums, 0, featureCount);
        Span<T> pullSum = Rows(pullSums, featureCount, 1);
        Span<T> mapped = FloatRows<T>.Of(points);
        for (int at = 0; at < byPoint.Length; at++)
        {
            byPoint[at] = pullSum[at % FloatRows<T>.Length] * mapped[at] - byPoint[at];
        }

        FloatRows<T>.Dots(byPoint, Rows(features, 0, featureCount), gradient, featureCount);
    }
}
