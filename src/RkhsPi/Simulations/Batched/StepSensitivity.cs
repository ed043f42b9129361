using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Simulations;

/// <summary>
/// How the end of one step depends on the state and input at its start: F = exp(hJ) to fourth order, where J is the
/// Jacobian halfway and the input counts as a state that stands still. F is never formed, since J is mostly zeros.
/// For a linear plant this is exactly the Runge-Kutta step, which matters for a fast mode. Otherwise the error only
/// slows an optimizer's last digits.
/// </summary>
internal sealed class StepSensitivity(PackPlant plant, int mostColumns)
{
    private readonly Entry[] places = plant.Model.JacobianEntries;
    private readonly AlignedArray<Pack> entries = new(plant.Model.JacobianEntries.Length);
    private readonly AlignedArray<Pack> first = new((plant.N + plant.M) * mostColumns);
    private readonly AlignedArray<Pack> second = new((plant.N + plant.M) * mostColumns);
    private double duration;

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Linearize(ReadOnlySpan<Pack> halfway, ReadOnlySpan<Pack> input, double step)
    {
        plant.Model.Jacobian(plant.Wrapped(halfway), input, entries);
        duration = step;
    }

    /// <summary>Replaces a matrix, with a row per state and then per input, by Fᵀ times it.</summary>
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
