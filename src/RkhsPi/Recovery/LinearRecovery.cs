using RkhsPi.Numerics;

namespace RkhsPi.Recovery;

/// <summary>The function of least norm, with one multiplier per equation and one per bound.</summary>
internal sealed record Recovered(KernelExpansion Function, double[] Multipliers, double[] BoundMultipliers)
{
    public int ActiveBounds => BoundMultipliers.Count(multiplier => multiplier != 0);

    /// <summary>A function that no linear problem gave, so that all its multipliers are zero.</summary>
    public static Recovered Unsolved(KernelExpansion function, int equations, BoundList bounds) =>
        new(function, new double[equations], new double[bounds.Count]);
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

    // Each failed factorization multiplies the shift by this. A larger factor would overshoot, and cost digits.
    private const double ShiftGrowth = 3;

    // A bound's pivot is a difference of two shifted matrices, so it is trusted only a few shifts clear of zero.
    private const double ShiftsPerBoundPivot = 4;

    private DenseView storage;

    // It only grows, since the next matrix is much like the last.
    private double shift = leastShift;

    /// <summary>Returns null if the Gram matrix or the result is not finite.</summary>
    public Recovered? Solve(
        FunctionalList equations, double[] targets, BoundList? bounds = null, CancellationToken cancellation = default)
    {
        if (Factor(equations) is not (DenseView factor, double[] added))
        {
            return null;
        }

        double[] multipliers = SolveAndRefine(factor, added, targets);
        if (!Spans.AllFinite(multipliers))
        {
            return null;
        }

        KernelExpansion function = new(kernel, equations.Combine(multipliers));
        if (bounds is null || bounds.Violation(bounds.Functionals.Apply(function)) <= 0)
        {
            return new(function, multipliers, new double[bounds?.Count ?? 0]);
        }

        double[] dual = SolveDual(equations, targets, factor, bounds, cancellation);
        return SolveWithActiveBounds(equations, targets, bounds, dual);
    }

    /// <summary>
    /// The Cholesky factor of the shifted Gram matrix, and what was added to its diagonal. It is valid until the next
    /// call.
    /// </summary>
    public (DenseView Factor, double[] Added)? Factor(FunctionalList equations)
    {
        int n = equations.Count;
        DenseView gram = Reserve(n);
        double[] added = new double[n];
        for (; shift < 1; shift *= ShiftGrowth)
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

    // K μ = targets is the fixed point of (K + εD) μ = targets + εD μ.
    private static double[] SolveAndRefine(DenseView factor, double[] added, double[] targets)
    {
        double[] multipliers = [.. targets];
        Dense.SolveFactored(factor, multipliers);
        for (int pass = 0; pass < Refinements; pass++)
        {
            for (int i = 0; i < multipliers.Length; i++)
            {
                multipliers[i] = targets[i] + added[i] * multipliers[i];
            }

            Dense.SolveFactored(factor, multipliers);
        }

        return multipliers;
    }

    private DenseView Reserve(int size)
    {
        if (storage.Data is null)
        {
            storage = arena.Rent(size, size);
        }
        else if (storage.Rows < size)
        {
            // Active bounds have joined the equations, and the next problem may have a few more.
            int spare = size / 16;
            storage = arena.Rent(size + spare, size + spare);
        }

        return storage.Block(0, 0, size, size);
    }

    // With the equations eliminated, the bounded functionals take the values free + S μ for multipliers μ.
    private double[] SolveDual(
        FunctionalList equations, double[] targets, DenseView factor, BoundList bounds, CancellationToken cancellation)
    {
        DenseView coupling = DenseView.Allocate(equations.Count, bounds.Count);
        equations.Gram(kernel, bounds.Functionals, coupling);
        Dense.Default.SolveTransposed(factor, coupling);

        DenseView schur = DenseView.Allocate(bounds.Count, bounds.Count);
        bounds.Functionals.Gram(kernel, bounds.Functionals, schur);
        double[] leastPivots =
            [.. Enumerable.Range(0, bounds.Count).Select(i => ShiftsPerBoundPivot * shift * schur[i, i])];
        Dense.Default.SubtractSquare(coupling, schur);

        double[] coefficients = [.. targets];
        Dense.SolveTransposed(factor, coefficients);
        double[] free = new double[bounds.Count];
        Spans.AddRows(coefficients, coupling.Span, coupling.Stride, free);
        return new BoundedDual(schur, leastPivots, free, bounds).Solve(cancellation);
    }

    // Once it is known which bounds are active, they are equations like the others.
    private Recovered? SolveWithActiveBounds(
        FunctionalList equations, double[] targets, BoundList bounds, double[] dual)
    {
        int[] active = [.. Enumerable.Range(0, dual.Length).Where(i => dual[i] != 0)];
        double[] limits = [.. active.Select(i => bounds.Limit(i, lower: dual[i] > 0))];
        if (Solve(equations.Concat(bounds.Functionals.Select(active)), [.. targets, .. limits]) is not { } joint)
        {
            return null;
        }

        double[] boundMultipliers = new double[bounds.Count];
        for (int k = 0; k < active.Length; k++)
        {
            boundMultipliers[active[k]] = joint.Multipliers[targets.Length + k];
        }

        KernelExpansion function = new(kernel, joint.Function.Terms.Merge());
        return new(function, joint.Multipliers[..targets.Length], boundMultipliers);
    }
}
