using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Runtime.Intrinsics;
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

    private static bool IsWide => Vector512.IsHardwareAccelerated;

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

        if (IsWide)
        {
            AddBumps<FloatBlock>();
        }
        else
        {
            AddBumps<FloatRun>();
        }
    }

    /// <summary>Adds the gradient of the block's loss to a list in the expansion's layout.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Backward(ReadOnlySpan<FloatBlock> features, Span<float> gradient)
    {
        ReadOnlySpan<FloatBlock> slopes = outputs;
        pointSlopes.Span.Clear();
        if (IsWide)
        {
            AddBumpGradients<FloatBlock>(gradient);
        }
        else
        {
            AddBumpGradients<FloatRun>(gradient);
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

    // A list of blocks, as the runs that lie in the same part of each.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Span<T> Runs<T>(AlignedArray<FloatBlock> blocks, int part)
        where T : unmanaged => MemoryMarshal.Cast<FloatBlock, T>(blocks.Span)[part..];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static int PartsOf<T>() => Unsafe.SizeOf<FloatBlock>() / Unsafe.SizeOf<T>();

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddBumps<T>()
        where T : unmanaged, IFloatRun<T>
    {
        int length = expansion.CenterLength;
        for (int part = 0; part < PartsOf<T>(); part++)
        {
            ReadOnlySpan<T> mapped = Runs<T>(points, part);
            Span<T> sums = Runs<T>(outputs, part);
            Span<T> results = Runs<T>(bumps, 0);
            for (int j = 0, start = expansion.CenterStart(0); j < expansion.CenterCount; j++, start += length)
            {
                AddBump(expansion.Numbers.AsSpan(start, length), sharpness[j], mapped, sums, out results[j * PartsOf<T>() + part]);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void AddBump<T>(ReadOnlySpan<float> center, float sharp, ReadOnlySpan<T> mapped, Span<T> sums, out T result)
        where T : unmanaged, IFloatRun<T>
    {
        ReadOnlySpan<float> position = center[..featureCount];
        ReadOnlySpan<float> weights = center[(featureCount + 1)..];
        T square = default;
        for (int i = 0; i < position.Length; i++)
        {
            T distance = mapped[i * PartsOf<T>()] - T.Of(position[i]);
            square = T.Fma(distance, distance, square);
        }

        T bump = T.Of(1) / T.Fma(T.Of(sharp), square, T.Of(1));
        result = bump;
        for (int k = 0; k < weights.Length; k++)
        {
            ref T sum = ref sums[k * PartsOf<T>()];
            sum = T.Fma(T.Of(weights[k]), bump, sum);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddBumpGradients<T>(Span<float> gradient)
        where T : unmanaged, IFloatRun<T>
    {
        int length = expansion.CenterLength;
        for (int part = 0; part < PartsOf<T>(); part++)
        {
            Part<T> runs = new(Runs<T>(points, part), Runs<T>(pointSlopes, part), Runs<T>(outputs, part));
            ReadOnlySpan<T> results = Runs<T>(bumps, 0);
            for (int j = 0, start = expansion.CenterStart(0); j < expansion.CenterCount; j++, start += length)
            {
                ReadOnlySpan<float> center = expansion.Numbers.AsSpan(start, length);
                AddBumpGradient(center, sharpness[j], results[j * PartsOf<T>() + part], runs, gradient.Slice(start, length));
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void AddBumpGradient<T>(ReadOnlySpan<float> center, float sharp, in T bump, in Part<T> runs, Span<float> gradient)
        where T : unmanaged, IFloatRun<T>
    {
        ReadOnlySpan<float> position = center[..featureCount];
        ReadOnlySpan<T> mapped = runs.Points;
        Span<T> mappedSlopes = runs.PointSlopes;
        T byBump = default;
        for (int at = featureCount + 1, k = 0; at < center.Length; at++, k += PartsOf<T>())
        {
            ref readonly T slope = ref runs.Slopes[k];
            byBump = T.Fma(T.Of(center[at]), slope, byBump);
            gradient[at] += T.Dot(slope, bump);
        }

        // For φ = 1 / (1 + g r²): ∂φ/∂(log g) = φ (φ − 1), and ∂φ/∂z = −2 g φ² (z − c).
        T weighted = byBump * bump;
        gradient[featureCount] += T.Dot(weighted, bump - T.Of(1));
        T byDistance = weighted * bump * T.Of(-2 * sharp);
        for (int i = 0; i < position.Length; i++)
        {
            T distance = mapped[i * PartsOf<T>()] - T.Of(position[i]);
            gradient[i] -= T.Dot(byDistance, distance);
            ref T slope = ref mappedSlopes[i * PartsOf<T>()];
            slope = T.Fma(byDistance, distance, slope);
        }
    }

    private readonly ref struct Part<T>(ReadOnlySpan<T> points, Span<T> pointSlopes, ReadOnlySpan<T> slopes)
    {
        public ReadOnlySpan<T> Points { get; } = points;

        public Span<T> PointSlopes { get; } = pointSlopes;

        public ReadOnlySpan<T> Slopes { get; } = slopes;
    }
}
