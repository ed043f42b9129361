namespace RkhsPi.Recovery;

/// <summary>A function, the linearization of some nonlinear equations there, and the size of their residual.</summary>
/// <param name="Function">Null where only the linearization is known, as for a first policy.</param>
/// <param name="Equations">The functionals of the linearized equations.</param>
/// <param name="Targets">Their right-hand sides.</param>
/// <param name="Residual">A norm of the nonlinear residual, or NaN if the equations are not finite here.</param>
internal record Iterate(KernelExpansion? Function, FunctionalList Equations, double[] Targets, double Residual);

/// <summary>
/// One Gauss-Newton step of nonlinear optimal recovery. Policy iteration and the general API both run on it.
/// </summary>
internal static class GaussNewton
{
    // A direction that does not help over so short a step is spoiled by rounding, or leads nowhere.
    private const double ShortestStep = 1.0 / 256;

    // Armijo's rule with its usual constant: a step must gain this share of what the linearization promises.
    private const double LeastGain = 1e-4;

    /// <summary>
    /// Finds the function of least norm that meets the linearized equations and the bounds. The line search then halves
    /// the step until the residual falls or is below <paramref name="goodEnough"/>, which turns it off when infinite.
    /// The bounds are convex, so a shortened step from within them stays within them.
    /// Returns null if the linear problem is not finite, and a length of zero if no step helps.
    /// </summary>
    public static (T Next, double Length, Recovered Full)? Step<T>(
        LinearRecovery recovery,
        T current,
        Func<KernelExpansion, T> linearize,
        BoundList? bounds,
        double goodEnough,
        CancellationToken cancellation)
        where T : Iterate
    {
        cancellation.ThrowIfCancellationRequested();
        if (recovery.Solve(current.Equations, current.Targets, bounds, cancellation) is not { } full)
        {
            return null;
        }

        if (current.Function is null)
        {
            return (linearize(full.Function), 1, full);
        }

        for (double length = 1; length >= ShortestStep; length /= 2)
        {
            T next = linearize(length == 1 ? full.Function : current.Function.Blend(full.Function, length));
            if (next.Residual <= goodEnough || next.Residual <= (1 - LeastGain * length) * current.Residual)
            {
                return (next, length, full);
            }
        }

        return (current, 0, full);
    }
}
