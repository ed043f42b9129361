using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Simulations;

/// <summary>
/// Applies a map once per sample of a step, which is exact. The step's halfway state is that at its middle sample, and so for
/// a single sample it is the first state.
/// </summary>
internal sealed class MapStepper(PackPlant plant) : IIntegrator
{
    private readonly double period = plant.Nominal.SampleTime!.Value;
    private readonly PackJacobian jacobian = new(plant);
    private readonly AlignedArray<Pack> before = new(plant.N * (plant.N + plant.M + 1));
    private readonly AlignedArray<Pack> rate = new(plant.N);
    private int linearizedSamples;

    /// <summary>The shares of a step's first, halfway and last cost that give the sum of a parabola over its samples.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static (double First, double Halfway, double Last) Weights(double samples)
    {
        double middle = Math.Floor(samples / 2);
        double mean = (samples - 1) / 2;
        double meanSquare = mean * (2 * samples - 1) / 3;
        double halfway = middle == 0 ? 0 : (samples * mean - meanSquare) / (middle * (samples - middle));
        double last = (mean - middle * halfway) / samples;
        return (1 - halfway - last, halfway, last);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Step(ReadOnlySpan<Pack> state, ReadOnlySpan<Pack> input, double duration, Span<Pack> halfway, Span<Pack> next)
    {
        int samples = SamplesIn(duration);
        Packs.Copy(state, next);
        for (int sample = 0; sample < samples; sample++)
        {
            if (sample == samples / 2)
            {
                Packs.Copy(next, halfway);
            }

            plant.Model.Rate(plant.Wrapped(next), input, rate);
            Packs.AddScaled(next, Packs.Of(period), rate, next);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Linearize(ReadOnlySpan<Pack> halfway, ReadOnlySpan<Pack> input, double step)
    {
        jacobian.Evaluate(halfway, input);
        linearizedSamples = SamplesIn(step);
    }

    // F is I + T J to the power of the samples.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void PullBack(Span<Pack> matrix, int columns)
    {
        Span<Pack> source = before;
        for (int sample = 0; sample < linearizedSamples; sample++)
        {
            Packs.Copy(matrix[..(plant.N * columns)], source);
            jacobian.AddTransposedProduct(matrix, period, source, matrix[..((plant.N + plant.M) * columns)], columns);
        }
    }

    private int SamplesIn(double duration) => (int)Math.Round(duration / period);
}
