using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Simulations;

/// <summary>The sparse Jacobian J of a plant's rates by its states and inputs, for products with its transpose.</summary>
internal sealed class PackJacobian
{
    private readonly PackPlant plant;
    private readonly AlignedArray<Pack> entries;

    // The entries of each column, each with its row.
    private readonly (int Entry, int Row)[][] columns;

    public PackJacobian(PackPlant plant)
    {
        this.plant = plant;
        Entry[] places = plant.Model.JacobianEntries;
        entries = new(places.Length);
        var byColumn = places.Index().ToLookup(place => place.Item.Column, place => (place.Index, place.Item.Row));
        columns = [.. Enumerable.Range(0, plant.N + plant.M).Select(column => byColumn[column].ToArray())];
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Evaluate(ReadOnlySpan<Pack> state, ReadOnlySpan<Pack> input) =>
        plant.Model.Jacobian(plant.Wrapped(state), input, entries);

    /// <summary>
    /// target = start + factor Jᵀ source, for as many rows of the given width as the target has. It may be the start.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddTransposedProduct(ReadOnlySpan<Pack> start, double factor, ReadOnlySpan<Pack> source, Span<Pack> target, int width)
    {
        ReadOnlySpan<Pack> values = entries;
        for (int column = 0; column * width < target.Length; column++)
        {
            (int Entry, int Row)[] terms = columns[column];
            ReadOnlySpan<Pack> sum = start.Slice(column * width, width);
            Span<Pack> row = target.Slice(column * width, width);
            if (terms.Length == 0)
            {
                Packs.Copy(sum, row);
            }

            // Stores are what takes the time, so each serves two terms.
            int k = terms.Length % 2;
            if (k == 1)
            {
                Packs.AddScaled(sum, values[terms[0].Entry] * factor, source.Slice(terms[0].Row * width, width), row);
                sum = row;
            }

            for (; k < terms.Length; k += 2)
            {
                Pack firstFactor = values[terms[k].Entry] * factor;
                Pack secondFactor = values[terms[k + 1].Entry] * factor;
                ReadOnlySpan<Pack> first = source.Slice(terms[k].Row * width, row.Length);
                ReadOnlySpan<Pack> second = source.Slice(terms[k + 1].Row * width, row.Length);
                for (int i = 0; i < row.Length; i++)
                {
                    row[i] = Packs.Fma(secondFactor, second[i], Packs.Fma(firstFactor, first[i], sum[i]));
                }

                sum = row;
            }
        }
    }
}
