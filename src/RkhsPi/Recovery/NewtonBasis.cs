using System.Runtime.CompilerServices;
using RkhsPi.Kernels;
using RkhsPi.Numerics;

namespace RkhsPi.Recovery;

/// <summary>
/// The Cholesky factor of the chosen equations' Gram matrix, grown one equation at a time, and the orthonormal basis
/// that it defines, applied to a pool of candidates. That gives each candidate's residual and pivot after every step.
/// </summary>
internal sealed class NewtonBasis
{
    // The greedy rule seeks out the directions that rounding has spoiled, and cannot retry with a larger shift, so it
    // takes a larger one from the start. A candidate whose pivot is below that shift would add only rounding errors.
    private const double Caution = 10;

    private readonly Kernel kernel;
    private readonly DenseArena arena;
    private readonly double shift;
    private readonly DenseView factor;
    private readonly double[] coefficients;
    private DenseView basisStorage, schurStorage, basis, schur;
    private GreedyCandidates pool = null!;
    private double[] residuals = [], pivots = [], diagonal = [];
    private int size, eliminated;
    private bool pooled;

    /// <summary>Starts from at most one required functional, whose target is zero.</summary>
    public NewtonBasis(Kernel kernel, FunctionalTable required, int capacity, DenseArena arena, double shift)
    {
        (this.kernel, this.arena, this.shift) = (kernel, arena, Caution * shift);
        (factor, coefficients) = (arena.Rent(capacity, capacity), new double[capacity]);
        if (required.Count > 0)
        {
            factor[size, size++] = Math.Sqrt(GramJob.Diagonal(kernel, required).Single());
        }
    }

    /// <summary>The Cholesky factor so far.</summary>
    public DenseView Factor => factor.Block(0, 0, size, size);

    /// <summary>
    /// Applies the basis to a new pool, with room for more steps. For a small pool it also forms the pool's whole Gram
    /// matrix with the centers so far eliminated, so that a step no longer reads their rows.
    /// </summary>
    public void Attach(FunctionalTable centers, GreedyCandidates candidates, int steps, bool small)
    {
        (pool, pooled, eliminated) = (candidates, small, small ? size : 0);
        int count = pool.Count;
        if (basisStorage.Data is null || basisStorage.Columns < count)
        {
            int columns = small ? Math.Max(count, GreedyRecovery.LargestPool) : count;
            (basisStorage, schurStorage) = (arena.Rent(factor.Rows, columns), small ? arena.Rent(columns, columns) : default);
        }

        basis = basisStorage.Block(0, 0, size + steps, count);
        DenseView known = basis.Block(0, 0, size, count);
        new KernelBasis(kernel, centers).Gram(pool.Functionals, known);
        Dense.Default.SolveTransposed(Factor, known);
        diagonal = GramJob.Diagonal(kernel, pool.Functionals);
        (residuals, pivots) = ([.. pool.Targets], [.. diagonal]);
        for (int k = 0; k < size; k++)
        {
            Spans.AddScaled(-coefficients[k], known.Row(k), residuals);
            Spans.SubtractSquares(known.Row(k), pivots);
        }

        if (small)
        {
            schur = schurStorage.Block(0, 0, count, count);
            new KernelBasis(kernel, pool.Functionals).Gram(pool.Functionals, schur, GramOutput.UpperTriangle);
            Dense.Default.SubtractSquare(known, schur);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool CanAdd(int candidate) => pivots[candidate] > shift * diagonal[candidate];

    /// <summary>The candidate with the largest relative residual among those that can be added, or −1.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public (int Candidate, double Score) Worst()
    {
        (int best, double score) = (-1, -1);
        double[] units = pool.Units;
        for (int i = 0; i < units.Length; i++)
        {
            if (Math.Abs(residuals[i]) > score * units[i] && CanAdd(i))
            {
                (best, score) = (i, Math.Abs(residuals[i]) / units[i]);
            }
        }

        return (best, score);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Add(int candidate)
    {
        Span<double> row = basis.Row(size);
        if (pooled)
        {
            for (int i = 0; i < candidate; i++)
            {
                row[i] = schur[i, candidate];
            }

            schur.Row(candidate)[candidate..].CopyTo(row[candidate..]);
            Orthogonalize(candidate, 0, row.Length);
        }
        else
        {
            OrthogonalizeAll(candidate);
        }

        double pivot = Math.Sqrt(pivots[candidate] + shift * diagonal[candidate]), inverse = 1 / pivot;
        for (int i = 0; i < row.Length; i++)
        {
            row[i] *= inverse;
        }

        for (int k = 0; k < size; k++)
        {
            factor[k, size] = basis[k, candidate];
        }

        factor[size, size] = pivot;
        coefficients[size] = residuals[candidate] * inverse;
        Spans.AddScaled(-coefficients[size], row, residuals);
        Spans.SubtractSquares(row, pivots);
        pivots[candidate] = 0;
        size++;
    }

    /// <summary>The weight of each chosen equation's basis function.</summary>
    public double[] Weights()
    {
        double[] weights = coefficients[..size];
        Dense.Solve(Factor, weights);
        return weights;
    }

    private void OrthogonalizeAll(int candidate)
    {
        new KernelBasis(kernel, pool.Functionals.Select([candidate])).Gram(pool.Functionals, basis.Block(size, 0, 1, pool.Count));
        Workers.ForRanges(pool.Count, 2048, parallel: true, (from, to) => Orthogonalize(candidate, from, to));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Orthogonalize(int candidate, int from, int to)
    {
        Span<double> row = basis.Row(size)[from..to];
        for (int k = eliminated; k < size; k++)
        {
            Spans.AddScaled(-basis[k, candidate], basis.Row(k)[from..to], row);
        }
    }
}
