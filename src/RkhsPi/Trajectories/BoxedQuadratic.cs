using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Trajectories;

/// <summary>
/// Minimizes ½ dᵀH d + gᵀd within a box, in each lane. Sweeps over the coordinates find which bounds hold, and Newton
/// steps on the other coordinates remove the error that sweeps are slow to.
/// </summary>
internal sealed class BoxedQuadratic(int size)
{
    // More rounds changed no trajectory's cost in the fifth digit, with up to four inputs.
    private const int NewtonRounds = 2;

    // A pivot may fall to this share of its diagonal entry. Below it, H is taken as if it had not.
    private const double LeastPivot = 1e-6;

    private readonly AlignedArray<Pack> factor = new(size * size);
    private readonly AlignedArray<Pack> inversePivots = new(size);
    private readonly AlignedArray<Pack> free = new(size);
    private readonly AlignedArray<Pack> correction = new(size);

    /// <summary>H, row by row, with a positive diagonal.</summary>
    public AlignedArray<Pack> Hessian { get; } = new(size * size);

    public AlignedArray<Pack> Gradient { get; } = new(size);

    /// <summary>The box, which must hold zero.</summary>
    public AlignedArray<Pack> Lower { get; } = new(size);

    public AlignedArray<Pack> Upper { get; } = new(size);

    /// <summary>
    /// Writes the minimizer, and prepares <see cref="SolveFree"/> for the coordinates that are off their bounds.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Minimize(Span<Pack> step)
    {
        step.Clear();
        Sweep(step);
        for (int round = 0; round < NewtonRounds && size > 1; round++)
        {
            FactorFree(step);
            for (int j = 0; j < size; j++)
            {
                correction[j] = Slope(step, j);
            }

            SolveFree(correction, 1);
            for (int j = 0; j < size; j++)
            {
                step[j] = Packs.Clamp(step[j] - correction[j], Lower[j], Upper[j]);
            }

            Sweep(step);
        }

        FactorFree(step);
    }

    /// <summary>The objective's derivative with respect to one coordinate.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Pack Slope(ReadOnlySpan<Pack> step, int j) => Gradient[j] + Packs.Dot(step, Hessian.Row(j, size));

    /// <summary>
    /// Solves H x = b in place on the free coordinates, for each column of b. The other rows become zero.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void SolveFree(Span<Pack> rows, int columns)
    {
        ReadOnlySpan<Pack> multipliers = factor;
        for (int j = 0; j < size; j++)
        {
            Span<Pack> row = rows.Slice(j * columns, columns);
            for (int k = 0; k < j; k++)
            {
                Packs.AddScaled(row, -multipliers[j * size + k], rows.Slice(k * columns, columns), row);
            }
        }

        for (int j = size - 1; j >= 0; j--)
        {
            Span<Pack> row = rows.Slice(j * columns, columns);
            Pack inversePivot = inversePivots[j];
            foreach (ref Pack entry in row)
            {
                entry *= inversePivot;
            }

            for (int k = j + 1; k < size; k++)
            {
                Packs.AddScaled(row, -multipliers[k * size + j], rows.Slice(k * columns, columns), row);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Sweep(Span<Pack> step)
    {
        for (int j = 0; j < size; j++)
        {
            step[j] = Packs.Clamp(step[j] - Slope(step, j) / Hessian[j * size + j], Lower[j], Upper[j]);
        }
    }

    // L D Lᵀ of H with the rows and columns of held coordinates left out. L is below the diagonal, and D Lᵀ above it.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void FactorFree(ReadOnlySpan<Pack> step)
    {
        ReadOnlySpan<Pack> hessian = Hessian;
        Span<Pack> both = factor;
        for (int j = 0; j < size; j++)
        {
            free[j] = Packs.Below(Lower[j], step[j]) & Packs.Below(step[j], Upper[j]);
            for (int k = 0; k <= j; k++)
            {
                Pack entry = hessian[j * size + k] & free[j] & free[k];
                for (int l = 0; l < k; l++)
                {
                    entry -= both[j * size + l] * both[l * size + k];
                }

                if (k < j)
                {
                    both[k * size + j] = entry;
                    both[j * size + k] = entry * inversePivots[k];
                    continue;
                }

                Pack diagonal = hessian[j * size + j];
                Pack pivot = Packs.Select(Packs.Below(LeastPivot * diagonal, entry), entry, diagonal);
                inversePivots[j] = (Pack.One / pivot) & free[j];
            }
        }
    }
}
