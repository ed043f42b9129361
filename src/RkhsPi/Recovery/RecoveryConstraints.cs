namespace RkhsPi;

/// <summary>
/// Returns the residual of an equation from its measurements, and writes its derivative with respect to each.
/// </summary>
/// <param name="measurements">The values of the equation's functionals.</param>
/// <param name="derivatives">The partial derivatives of the residual, zero on entry.</param>
public delegate double ResidualFunction(ReadOnlySpan<double> measurements, Span<double> derivatives);

/// <summary>The constraint lower ≤ λ(s) ≤ upper.</summary>
public sealed class Bound
{
    /// <summary>Creates the constraint. Either bound may be infinite.</summary>
    public Bound(Functional functional, double lower, double upper)
    {
        ArgumentNullException.ThrowIfNull(functional);
        if (!(lower <= upper) || double.IsPositiveInfinity(lower) || double.IsNegativeInfinity(upper))
        {
            throw new ArgumentException(Invariant($"No number lies from {lower} to {upper}."));
        }

        Functional = functional;
        Lower = lower;
        Upper = upper;
    }

    /// <summary>The functional λ.</summary>
    public Functional Functional { get; }

    /// <summary>The lower bound.</summary>
    public double Lower { get; }

    /// <summary>The upper bound.</summary>
    public double Upper { get; }
}

/// <summary>The constraint F(λ₁(s), …, λₖ(s)) = 0.</summary>
public sealed class NonlinearEquation
{
    /// <summary>Creates the constraint from the functionals λ and the function F.</summary>
    public NonlinearEquation(IReadOnlyList<Functional> functionals, ResidualFunction residual)
    {
        ArgumentNullException.ThrowIfNull(functionals);
        ArgumentNullException.ThrowIfNull(residual);
        Functional.DimensionOf(functionals);
        Functionals = [.. functionals];
        Residual = residual;
    }

    /// <summary>The functionals λ.</summary>
    public IReadOnlyList<Functional> Functionals { get; }

    /// <summary>The function F.</summary>
    public ResidualFunction Residual { get; }
}

/// <summary>Settings of nonlinear optimal recovery.</summary>
public sealed record GaussNewtonOptions
{
    /// <summary>The function to start from, for the same kernel. The default is zero.</summary>
    public KernelExpansion? Start { get; init; }

    /// <summary>Bounds that every step keeps.</summary>
    public IReadOnlyList<Bound> Bounds { get; init; } = [];

    /// <summary>The largest residual of any equation that counts as solved.</summary>
    public double Tolerance { get; init; } = 1e-9;

    /// <summary>The most steps.</summary>
    public int MaxIterations { get; init; } = 50;

    /// <summary>Whether to shorten a step that does not reduce the residual.</summary>
    public bool LineSearch { get; init; } = true;
}
