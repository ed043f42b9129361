using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Simulations;

/// <summary>
/// Eight LU factorizations side by side. The lanes cannot choose pivots of their own, so this serves only matrices such as
/// I − hJ of a stable J, whose leading minors are seldom small.
/// </summary>
internal sealed class PackLu(int size)
{
    // After factoring: L below the diagonal, U above it, and the inverses of U's diagonal on it.
    private readonly AlignedArray<Pack> entries = new(size * size);

    public ref Pack this[int row, int column] => ref entries[row * size + column];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void SetToIdentity()
    {
        entries.Span.Clear();
        for (int i = 0; i < size; i++)
        {
            this[i, i] = Pack.One;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Factor()
    {
        for (int k = 0; k < size; k++)
        {
            this[k, k] = Pack.One / this[k, k];
            for (int i = k + 1; i < size; i++)
            {
                this[i, k] *= this[k, k];
                Span<Pack> rest = entries.Row(i, size)[(k + 1)..];
                Packs.AddScaled(rest, -this[i, k], entries.Row(k, size)[(k + 1)..], rest);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Solve(Span<Pack> x)
    {
        for (int i = 1; i < size; i++)
        {
            x[i] -= Packs.Dot(x[..i], entries.Row(i, size));
        }

        for (int i = size - 1; i >= 0; i--)
        {
            x[i] = (x[i] - Packs.Dot(entries.Row(i, size)[(i + 1)..], x[(i + 1)..])) * this[i, i];
        }
    }

    /// <summary>Solves with the transpose, for each column of the first rows of a matrix.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void SolveTransposed(Span<Pack> matrix, int columns)
    {
        for (int i = 0; i < size; i++)
        {
            Span<Pack> row = matrix.Slice(i * columns, columns);
            for (int k = 0; k < i; k++)
            {
                Packs.AddScaled(row, -this[k, i], matrix.Slice(k * columns, columns), row);
            }

            foreach (ref Pack entry in row)
            {
                entry *= this[i, i];
            }
        }

        for (int i = size - 2; i >= 0; i--)
        {
            Span<Pack> row = matrix.Slice(i * columns, columns);
            for (int k = i + 1; k < size; k++)
            {
                Packs.AddScaled(row, -this[k, i], matrix.Slice(k * columns, columns), row);
            }
        }
    }
}
