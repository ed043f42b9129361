using RkhsPi.Kernels;
using RkhsPi.Numerics;
using RkhsPi.Recovery;
using RkhsPi.Support;

namespace RkhsPi;

/// <summary>Finds the function of least norm in a kernel's Hilbert space that meets equations and bounds.</summary>
public static class OptimalRecovery
{
    /// <summary>A linear constraint counts as met within this fraction of the size of the data.</summary>
    internal const double LinearTolerance = 1e-6;

    /// <summary>The function of least norm with λᵢ(s) = targetᵢ.</summary>
    public static RecoveryResult Solve(
        Kernel kernel, IReadOnlyList<Functional> functionals, ReadOnlySpan<double> targets) =>
        Solve(kernel, functionals, targets, []);

    /// <summary>The function of least norm with λᵢ(s) = targetᵢ that also keeps the bounds.</summary>
    public static RecoveryResult Solve(
        Kernel kernel,
        IReadOnlyList<Functional> functionals,
        ReadOnlySpan<double> targets,
        IReadOnlyList<Bound> bounds,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(kernel);
        ArgumentNullException.ThrowIfNull(functionals);
        ArgumentNullException.ThrowIfNull(bounds);
        Guard.Length(targets, functionals.Count);
        Guard.Finite(targets);
        int dimension = Functional.DimensionOf(functionals.Concat(bounds.Select(bound => bound.Functional)));
        FunctionalList equations = FunctionalList.Of(functionals, dimension);
        BoundList limits = BoundList.Of(bounds, dimension);
        double[] wanted = targets.ToArray();

        using DenseArena arena = new();
        if (new LinearRecovery(kernel, arena).Solve(equations, wanted, limits, cancellation) is { } recovered)
        {
            return Judge(recovered, equations, wanted, limits);
        }

        Recovered nothing = Recovered.Unsolved(Zero(kernel, dimension), wanted.Length, limits);
        return new(RecoveryStatus.NotFinite, nothing, double.PositiveInfinity, iterations: 1);
    }

    /// <summary>
    /// A function of locally least norm that meets nonlinear equations, by Gauss-Newton with the bounds kept in every
    /// step. Progress reports the largest residual after each step.
    /// </summary>
    public static RecoveryResult SolveNonlinear(
        Kernel kernel,
        IReadOnlyList<NonlinearEquation> equations,
        GaussNewtonOptions? options = null,
        IProgress<double>? progress = null,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(kernel);
        ArgumentNullException.ThrowIfNull(equations);
        options ??= new();
        Guard.Positive(options.Tolerance, nameof(options.Tolerance));
        Guard.InRange(options.MaxIterations, 1, int.MaxValue, nameof(options.MaxIterations));
        Functional[] measurements = [.. equations.SelectMany(equation => equation.Functionals)];
        int dimension = Functional.DimensionOf(measurements);
        KernelExpansion start = options.Start ?? Zero(kernel, dimension);
        if (start.Kernel != kernel || start.Dimension != dimension)
        {
            throw new ArgumentException(
                "The start must have the same kernel and dimension as the problem.", nameof(options));
        }

        using DenseArena arena = new();
        NonlinearRecovery recovery = new(
            equations,
            FunctionalList.Of(measurements, dimension),
            BoundList.Of(options.Bounds, dimension),
            options,
            new LinearRecovery(kernel, arena),
            cancellation);
        return recovery.Run(start, progress);
    }

    private static KernelExpansion Zero(Kernel kernel, int dimension) => new(kernel, FunctionalTable.Empty(dimension));

    private static RecoveryResult Judge(
        Recovered recovered, FunctionalList equations, double[] targets, BoundList bounds)
    {
        double[] misses = equations.Apply(recovered.Function);
        Spans.AddScaled(-1, targets, misses);
        double[] bounded = bounds.Functionals.Apply(recovered.Function);
        double violation = Math.Max(Spans.MaxAbs(misses), bounds.Violation(bounded));
        if (!double.IsFinite(violation))
        {
            return new(RecoveryStatus.NotFinite, recovered, violation, iterations: 1);
        }

        // A bound far from the solution says nothing about the size of the data.
        double size = Spans.MaxAbs(targets);
        for (int i = 0; i < bounded.Length; i++)
        {
            size = Math.Max(size, Math.Abs(Math.Clamp(bounded[i], bounds.Lower[i], bounds.Upper[i])));
        }

        RecoveryStatus status = violation <= LinearTolerance * size ? RecoveryStatus.Solved : RecoveryStatus.Infeasible;
        return new(status, recovered, violation, iterations: 1);
    }
}
