using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Simulations;

/// <summary>The classical Runge-Kutta method of fourth order.</summary>
internal sealed class RungeKutta(PackPlant plant) : IIntegrator
{
    private readonly Entry[] places = plant.Model.JacobianEntries;
    private readonly AlignedArray<Pack> entries = new(plant.Model.JacobianEntries.Length);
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
        plant.Model.Jacobian(plant.Wrapped(halfway), input, entries);
        duration = step;
    }

    // F is exp(hJ) to fourth order, with the Jacobian J taken halfway. That is exact for a linear plant, and otherwise
    // only slows an optimizer's last digits. F is never formed, since J is mostly zeros.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void PullBack(Span<Pack> matrix, int columns)
    {
        // Horner's rule. J has no rows for the inputs, so the inner terms need only the rows of the states.
        ReadOnlySpan<Pack> ofStates = matrix[..(plant.N * columns)];
        Packs.Copy(ofStates, first);
        AddProduct(duration / 4, matrix, first, columns, plant.N);
        Packs.Copy(ofStates, second);
        AddProduct(duration / 3, first, second, columns, plant.N);
        Packs.Copy(ofStates, first);
        AddProduct(duration / 2, second, first, columns, plant.N);
        AddProduct(duration, first, matrix, columns, plant.N + plant.M);
    }

    // Adds factor Jᵀ source to the first rows of the target.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddProduct(double factor, ReadOnlySpan<Pack> source, Span<Pack> target, int columns, int rows)
    {
        ReadOnlySpan<Pack> values = entries;
        for (int k = 0; k < places.Length; k++)
        {
            (int row, int column) = places[k];
            if (column < rows)
            {
                Span<Pack> sum = target.Slice(column * columns, columns);
                Packs.AddScaled(sum, values[k] * factor, source.Slice(row * columns, columns), sum);
            }
        }
    }
}
