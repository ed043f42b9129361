using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Simulations;

/// <summary>The classical Runge-Kutta method of fourth order.</summary>
internal sealed class RungeKutta(PackPlant plant) : IIntegrator
{
    private readonly PackJacobian jacobian = new(plant);
    private readonly AlignedArray<Pack> first = new(plant.N * (plant.N + plant.M + 1));
    private readonly AlignedArray<Pack> second = new(plant.N * (plant.N + plant.M + 1));
    private readonly AlignedArray<Pack> stage = new(plant.N);
    private readonly AlignedArray<Pack> rate = new(plant.N);
    private readonly AlignedArray<Pack> rateSum = new(plant.N);
    private double duration;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Step(
        ReadOnlySpan<Pack> state, ReadOnlySpan<Pack> input, double duration, Span<Pack> halfway, Span<Pack> next)
    {
        Span<Pack> point = stage;
        Span<Pack> slope = rate;
        Span<Pack> sum = rateSum;
        Pack half = Packs.Of(duration / 2);
        Pack two = Packs.Of(2);

        plant.Model.Rate(plant.Wrapped(state), input, sum);
        Packs.AddScaled(state, half, sum, point);
        plant.Model.Rate(plant.Wrapped(point), input, slope);
        for (int i = 0; i < state.Length; i++)
        {
            halfway[i] = Packs.Fma(half * 0.5, sum[i] + slope[i], state[i]);
        }

        Packs.AddScaled(sum, two, slope, sum);
        Packs.AddScaled(state, half, slope, point);
        plant.Model.Rate(plant.Wrapped(point), input, slope);
        Packs.AddScaled(sum, two, slope, sum);
        Packs.AddScaled(state, Packs.Of(duration), slope, point);
        plant.Model.Rate(plant.Wrapped(point), input, slope);
        Packs.AddScaled(sum, Pack.One, slope, sum);
        Packs.AddScaled(state, Packs.Of(duration / 6), sum, next);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Linearize(ReadOnlySpan<Pack> halfway, ReadOnlySpan<Pack> input, double step)
    {
        jacobian.Evaluate(halfway, input);
        duration = step;
    }

    // F is exp(hJ) to fourth order, with the Jacobian J taken halfway. That is exact for a linear plant, and otherwise
    // only slows an optimizer's last digits. F is never formed, since J is mostly zeros.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void PullBack(Span<Pack> matrix, int columns)
    {
        // Horner's rule. J has no rows for the inputs, so the inner terms need only the rows of the states.
        Span<Pack> term = first.Span[..(plant.N * columns)];
        Span<Pack> other = second.Span[..(plant.N * columns)];
        jacobian.AddTransposedProduct(matrix, duration / 4, matrix, term, columns);
        jacobian.AddTransposedProduct(matrix, duration / 3, term, other, columns);
        jacobian.AddTransposedProduct(matrix, duration / 2, other, term, columns);
        jacobian.AddTransposedProduct(matrix, duration, term, matrix[..((plant.N + plant.M) * columns)], columns);
    }
}
