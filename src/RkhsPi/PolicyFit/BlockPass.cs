using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.PolicyFit;

/// <summary>
/// Evaluates an expansion at a block of samples, and carries a loss's slopes back to its numbers. It serves one thread.
/// </summary>
internal sealed class BlockPass(int featureCount, int outputCount, int mostCenters)
{
    private readonly AlignedArray<FloatBlock> points = new(featureCount);
    private readonly AlignedArray<FloatBlock> pointSlopes = new(featureCount);
    private readonly AlignedArray<FloatBlock> bumps = new(mostCenters);
    private readonly AlignedArray<FloatBlock> outputs = new(outputCount);
    private readonly float[] sharpness = new float[mostCenters];
    private Expansion expansion = null!;

    /// <summary>
    /// The results of <see cref="Forward"/>. Put the loss's slopes in their place for <see cref="Backward"/>.
    /// </summary>
    public Span<FloatBlock> Outputs => outputs;

    /// <summary>Call this whenever the expansion's numbers have changed.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Use(Expansion current)
    {
        expansion = current;
        for (int j = 0; j < current.CenterCount; j++)
        {
            sharpness[j] = MathF.Exp(current.LogSharpness(j));
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Forward(ReadOnlySpan<FloatBlock> features)
    {
        Span<FloatBlock> mapped = points;
        Span<FloatBlock> sums = outputs;
        float[] numbers = expansion.Numbers;
        for (int i = 0; i < mapped.Length; i++)
        {
            mapped[i] = Combine(numbers.AsSpan(i * features.Length), features, 0);
        }

        for (int k = 0; k < sums.Length; k++)
        {
            int start = expansion.LinearStart(k);
            sums[k] = Combine(numbers.AsSpan(start), features, numbers[start + features.Length]);
        }

        for (int j = 0; j < expansion.CenterCount; j++)
        {
            AddBump(j, mapped, sums);
        }
    }

    /// <summary>Adds the gradient of the block's loss to a list in the expansion's layout.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(ReadOnlySpan<FloatBlock> features, Span<float> gradient)
    {
        ReadOnlySpan<FloatBlock> slopes = outputs;
        pointSlopes.Span.Clear();
        for (int j = 0; j < expansion.CenterCount; j++)
        {
            AddBumpGradient(j, slopes, gradient.Slice(expansion.CenterStart(j), expansion.CenterLength));
        }

        for (int k = 0; k < slopes.Length; k++)
        {
            int start = expansion.LinearStart(k);
            AddProducts(slopes[k], features, gradient[start..]);
            gradient[start + features.Length] += FloatBlock.Dot(slopes[k], FloatBlock.Of(1));
        }

        for (int i = 0; i < features.Length; i++)
        {
            AddProducts(pointSlopes[i], features, gradient[(i * features.Length)..]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static FloatBlock Combine(ReadOnlySpan<float> factors, ReadOnlySpan<FloatBlock> terms, float constant)
    {
        FloatBlock sum = FloatBlock.Of(constant);
        for (int i = 0; i < terms.Length; i++)
        {
            sum = FloatBlock.Fma(FloatBlock.Of(factors[i]), terms[i], sum);
        }

        return sum;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void AddProducts(in FloatBlock slope, ReadOnlySpan<FloatBlock> terms, Span<float> gradient)
    {
        for (int i = 0; i < terms.Length; i++)
        {
            gradient[i] += FloatBlock.Dot(slope, terms[i]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void AddBump(int j, ReadOnlySpan<FloatBlock> mapped, Span<FloatBlock> sums)
    {
        ReadOnlySpan<float> center = expansion.Numbers.AsSpan(expansion.CenterStart(j));
        FloatBlock square = default;
        for (int i = 0; i < mapped.Length; i++)
        {
            FloatBlock distance = mapped[i] - FloatBlock.Of(center[i]);
            square = FloatBlock.Fma(distance, distance, square);
        }

        FloatBlock bump = FloatBlock.Of(1) / FloatBlock.Fma(FloatBlock.Of(sharpness[j]), square, FloatBlock.Of(1));
        bumps[j] = bump;
        for (int k = 0; k < sums.Length; k++)
        {
            sums[k] = FloatBlock.Fma(FloatBlock.Of(center[mapped.Length + 1 + k]), bump, sums[k]);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void AddBumpGradient(int j, ReadOnlySpan<FloatBlock> slopes, Span<float> gradient)
    {
        ReadOnlySpan<float> center = expansion.Numbers.AsSpan(expansion.CenterStart(j));
        ReadOnlySpan<FloatBlock> mapped = points;
        Span<FloatBlock> mappedSlopes = pointSlopes;
        FloatBlock bump = bumps[j];
        FloatBlock byBump = default;
        for (int k = 0; k < slopes.Length; k++)
        {
            byBump = FloatBlock.Fma(FloatBlock.Of(center[mapped.Length + 1 + k]), slopes[k], byBump);
            gradient[mapped.Length + 1 + k] += FloatBlock.Dot(slopes[k], bump);
        }

        // For φ = 1 / (1 + g r²): ∂φ/∂(log g) = φ (φ − 1), and ∂φ/∂z = −2 g φ² (z − c).
        FloatBlock weighted = byBump * bump;
        gradient[mapped.Length] += FloatBlock.Dot(weighted, bump - FloatBlock.Of(1));
        FloatBlock byDistance = weighted * bump * FloatBlock.Of(-2 * sharpness[j]);
        for (int i = 0; i < mapped.Length; i++)
        {
            FloatBlock distance = mapped[i] - FloatBlock.Of(center[i]);
            mappedSlopes[i] = FloatBlock.Fma(byDistance, distance, mappedSlopes[i]);
            gradient[i] -= FloatBlock.Dot(byDistance, distance);
        }
    }
}
