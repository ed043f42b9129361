using RkhsPi.Kernels;
using RkhsPi.Numerics;
using RkhsPi.Recovery;
using RkhsPi.Support;

namespace RkhsPi;

/// <summary>Finds the function of least norm in a kernel's Hilbert space that meets equations and bounds.</summary>
public static class OptimalRecovery
{
    // A linear constraint counts as met within this fraction of the size of the data.
    private const double LinearTolerance = 1e-6;

    /// <summary>The function of least norm with λᵢ(s) = targetᵢ.</summary>
    public static RecoveryResult Solve(Kernel kernel, IReadOnlyList<Functional> functionals, ReadOnlySpan<double> targets) => Solve(kernel, functionals, targets, []);

    /// <summary>The function of least norm with λᵢ(s) = targetᵢ that also keeps the bounds.</summary>
    public static RecoveryResult Solve(
        Kernel kernel, IReadOnlyList<Functional> functionals, ReadOnlySpan<double> targets, IReadOnlyList<Bound> bounds, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(kernel);
        ArgumentNullException.ThrowIfNull(functionals);
        ArgumentNullException.ThrowIfNull(bounds);
        Guard.Length(targets, functionals.Count);
        Guard.Finite(targets);
        int dimension = Functional.DimensionOf(functionals.Concat(bounds.Select(bound => bound.Functional)));
        FunctionalList equations = FunctionalList.Of(functionals, dimension);
        BoundList limits = Collect(bounds, dimension);
        double[] wanted = targets.ToArray();
        using DenseArena arena = new();
        if (new LinearRecovery(kernel, arena).Solve(equations, wanted, limits, cancellation) is not { } recovered)
        {
            return new(RecoveryStatus.NotFinite, Unsolved(new(kernel, FunctionalTable.Empty(dimension)), wanted.Length, limits), double.PositiveInfinity, 1);
        }

        double[] missed = equations.Apply(recovered.Function), bounded = limits.Functionals.Apply(recovered.Function);
        Spans.AddScaled(-1, wanted, missed);
        double violation = Math.Max(Spans.MaxAbs(missed), limits.Violation(bounded));

        // A bound far from the solution says nothing about the size of the data.
        double size = bounded.Select((value, i) => Math.Abs(Math.Clamp(value, limits.Lower[i], limits.Upper[i]))).Aggregate(Spans.MaxAbs(wanted), Math.Max);
        RecoveryStatus status = !double.IsFinite(violation) ? RecoveryStatus.NotFinite : violation <= LinearTolerance * size ? RecoveryStatus.Solved : RecoveryStatus.Infeasible;
        return new(status, recovered, violation, 1);
    }

    /// <summary>
    /// A function of locally least norm that meets nonlinear equations, by Gauss-Newton with the bounds kept in every step.
    /// Progress reports the largest residual after each step.
    /// </summary>
    public static RecoveryResult SolveNonlinear(
        Kernel kernel, IReadOnlyList<NonlinearEquation> equations, GaussNewtonOptions? options = null, IProgress<double>? progress = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(kernel);
        ArgumentNullException.ThrowIfNull(equations);
        options ??= new();
        Guard.Positive(options.Tolerance, nameof(options.Tolerance));
        Guard.InRange(options.MaxIterations, 1, int.MaxValue, nameof(options.MaxIterations));
        Functional[] all = [.. equations.SelectMany(equation => equation.Functionals)];
        int dimension = Functional.DimensionOf(all);
        KernelExpansion start = options.Start ?? new(kernel, FunctionalTable.Empty(dimension));
        if (start.Kernel != kernel || start.Dimension != dimension)
        {
            throw new ArgumentException("The start must have the same kernel and dimension as the problem.", nameof(options));
        }

        FunctionalList measurements = FunctionalList.Of(all, dimension);
        BoundList bounds = Collect(options.Bounds, dimension);
        using DenseArena arena = new();
        LinearRecovery recovery = new(kernel, arena);
        Measured Measure(KernelExpansion function) => Linearize(function, equations, measurements, bounds);
        (Measured current, Recovered last) = (Measure(start), Unsolved(start, equations.Count, bounds));
        for (int iteration = 1; ; iteration++)
        {
            // From outside the bounds only a full step is sure to land inside them. From a start that already solves
            // the equations, the step that reduces the norm must be allowed to raise the residual.
            bool search = options.LineSearch && current.KeepsBounds && (iteration > 1 || current.Worst > options.Tolerance);
            if (double.IsNaN(current.Residual) || StepWithinBounds(recovery, current, Measure, bounds, search ? options.Tolerance : double.PositiveInfinity, cancellation) is not var (next, length, full))
            {
                return new(RecoveryStatus.NotFinite, last, double.PositiveInfinity, iteration - 1);
            }

            (current, last) = (next, full with { Function = next.Function! });
            progress?.Report(current.Worst);
            RecoveryStatus? status = length == 1 && current.Worst <= options.Tolerance && current.KeepsBounds ? RecoveryStatus.Solved
                : length == 0 ? RecoveryStatus.Stalled
                : !current.KeepsBounds ? RecoveryStatus.Infeasible
                : iteration == options.MaxIterations ? RecoveryStatus.IterationLimit : null;
            if (status is not null)
            {
                return new(status.Value, last, Math.Max(current.Worst, current.BoundViolation), iteration);
            }
        }
    }

    // Far from the solution, the linearized equations may contradict bounds that the true ones do not. The step then
    // removes only a share of the residual, and a small enough share is always possible from within the bounds.
    private static (Measured, double, Recovered)? StepWithinBounds(
        LinearRecovery recovery, Measured current, Func<KernelExpansion, Measured> measure, BoundList bounds, double goodEnough, CancellationToken cancellation)
    {
        double[] reached = current.Equations.Apply(current.Function!);
        for (double share = 1; ; share /= 2)
        {
            Measured relaxed = current with { Targets = [.. current.Targets.Zip(reached, (target, now) => double.Lerp(now, target, share))] };
            if (GaussNewton.Step(recovery, relaxed, measure, bounds, goodEnough, cancellation) is not var (next, length, full))
            {
                return null;
            }

            if (bounds.Lower.Length == 0 || !current.KeepsBounds || (length > 0 && next.KeepsBounds) || share < 1e-3)
            {
                return (length == 0 ? current : next, share * length, full);
            }
        }
    }

    private static Recovered Unsolved(KernelExpansion function, int equations, BoundList bounds) => new(function, new double[equations], new double[bounds.Lower.Length]);

    private static BoundList Collect(IReadOnlyList<Bound> bounds, int dimension) => new(
        FunctionalList.Of([.. bounds.Select(bound => bound.Functional)], dimension), [.. bounds.Select(bound => bound.Lower)], [.. bounds.Select(bound => bound.Upper)]);

    // Near the measurements z, F(λ(s)) = 0 reads Σ F′ₖ λₖ(s) = Σ F′ₖ zₖ − F(z).
    private static Measured Linearize(KernelExpansion function, IReadOnlyList<NonlinearEquation> equations, FunctionalList measurements, BoundList bounds)
    {
        double[] measured = measurements.Apply(function), residuals = new double[equations.Count], targets = new double[equations.Count];
        Functional[] linear = new Functional[equations.Count];
        for (int i = 0, first = 0; i < linear.Length; first += equations[i++].Functionals.Count)
        {
            double[] slopes = new double[equations[i].Functionals.Count];
            ReadOnlySpan<double> z = measured.AsSpan(first, slopes.Length);
            residuals[i] = equations[i].Residual(z, slopes);
            targets[i] = Spans.Dot(slopes, z) - residuals[i];
            if (!double.IsFinite(targets[i]))
            {
                return new(function, measurements, [], double.NaN, double.NaN, 0, false);
            }

            linear[i] = Functional.Combination(equations[i].Functionals, slopes);
        }

        double[] bounded = bounds.Functionals.Apply(function);
        double violation = bounds.Violation(bounded);
        bool keepsBounds = violation <= LinearTolerance * Math.Max(Spans.MaxAbs(bounded), Spans.MaxAbs(measured));
        return new(function, FunctionalList.Of(linear, function.Dimension), targets, Spans.Rms(residuals), Spans.MaxAbs(residuals), violation, keepsBounds);
    }

    private sealed record Measured(KernelExpansion Function, FunctionalList Equations, double[] Targets, double Residual, double Worst, double BoundViolation, bool KeepsBounds)
        : Iterate(Function, Equations, Targets, Residual);
}
