using RkhsPi.Numerics;

namespace RkhsPi.Recovery;

/// <summary>The function of least norm, with one multiplier per equation and one per bound.</summary>
internal sealed record Recovered(KernelExpansion Function, double[] Multipliers, double[] BoundMultipliers)
{
    public int ActiveBounds => BoundMultipliers.Count(multiplier => multiplier != 0);
}

/// <summary>
/// Solves linear optimal recovery problems for one kernel, and keeps its storage between them.
/// A useful Gram matrix K is singular to working precision, so this factors K + εD, where D is K's diagonal and ε is
/// the least shift that works. Two refinement steps then remove the shift's effect on all that K resolves.
/// </summary>
internal sealed class LinearRecovery(Kernel kernel, DenseArena arena, double leastShift = LinearRecovery.RoundingShift)
{
    /// <summary>A shift of the size of the rounding errors in a Gram matrix.</summary>
    public const double RoundingShift = 1e-15;

    private const int Refinements = 2;

    private DenseView storage;

    // It only grows, since the next matrix is much like the last.
    private double shift = leastShift;

    /// <summary>Returns null if the Gram matrix or the result is not finite.</summary>
    public Recovered? Solve(FunctionalList equations, double[] targets, BoundList? bounds = null, CancellationToken cancellation = default)
    {
        if (Factor(equations) is not (DenseView factor, double[] added))
        {
            return null;
        }

        double[] multipliers = [.. targets];
        for (int pass = 0; pass <= Refinements; pass++)
        {
            for (int i = 0; i < multipliers.Length && pass > 0; i++)
            {
                multipliers[i] = targets[i] + added[i] * multipliers[i];
            }

            Dense.SolveTransposed(factor, multipliers);
            Dense.Solve(factor, multipliers);
        }

        if (!Spans.AllFinite(multipliers))
        {
            return null;
        }

        KernelExpansion function = new(kernel, equations.Combine(multipliers));
        double[] boundMultipliers = new double[bounds?.Functionals.Count ?? 0];
        if (bounds is null || bounds.Violation(bounds.Functionals.Apply(function)) <= 0)
        {
            return new(function, multipliers, boundMultipliers);
        }

        // Once it is known which bounds are active, they are equations like the others.
        double[] dual = SolveDual(equations, targets, factor, bounds, cancellation);
        int[] active = [.. Enumerable.Range(0, dual.Length).Where(i => dual[i] != 0)];
        Recovered? joint = Solve(
            equations.Concat(bounds.Functionals.Select(active)), [.. targets, .. active.Select(i => dual[i] > 0 ? bounds.Lower[i] : bounds.Upper[i])], null, cancellation);
        for (int k = 0; joint is not null && k < active.Length; k++)
        {
            boundMultipliers[active[k]] = joint.Multipliers[targets.Length + k];
        }

        return joint is null ? null : new(new(kernel, joint.Function.Terms.Merge()), joint.Multipliers[..targets.Length], boundMultipliers);
    }

    /// <summary>The Cholesky factor of the shifted Gram matrix, and what was added to its diagonal. It is valid until the next call.</summary>
    public (DenseView Factor, double[] Added)? Factor(FunctionalList equations)
    {
        int n = equations.Count;
        if (storage.Data is null || storage.Rows < n)
        {
            storage = arena.Rent(n + n / 16, n + n / 16);
        }

        DenseView gram = storage.Block(0, 0, n, n);
        double[] added = new double[n];
        for (; shift < 1; shift *= 3)
        {
            equations.Gram(kernel, equations, gram);
            for (int i = 0; i < n; i++)
            {
                // A functional that is zero on the whole space has a zero row; any pivot will do for it.
                added[i] = gram[i, i] > 0 ? shift * gram[i, i] : 1;
                gram[i, i] += added[i];
                if (!double.IsFinite(gram[i, i]))
                {
                    return null;
                }
            }

            if (Dense.Default.Cholesky(gram))
            {
                return (gram, added);
            }
        }

        return null;
    }

    // With the equations eliminated, the bounded functionals take the values free + S μ for multipliers μ.
    private double[] SolveDual(FunctionalList equations, double[] targets, DenseView factor, BoundList bounds, CancellationToken cancellation)
    {
        int n = equations.Count, q = bounds.Functionals.Count;
        DenseView coupling = DenseView.Allocate(n, q), schur = DenseView.Allocate(q, q);
        equations.Gram(kernel, bounds.Functionals, coupling);
        bounds.Functionals.Gram(kernel, bounds.Functionals, schur);
        double[] floor = [.. Enumerable.Range(0, q).Select(i => 4 * shift * schur[i, i])];
        Dense.Default.SolveTransposed(factor, coupling);
        Dense.Default.SubtractSquare(coupling, schur);
        double[] newton = [.. targets], free = new double[q];
        Dense.SolveTransposed(factor, newton);
        for (int k = 0; k < n; k++)
        {
            Spans.AddScaled(newton[k], coupling.Row(k), free);
        }

        return new BoundedDual(schur, floor, free, bounds).Solve(cancellation);
    }
}
