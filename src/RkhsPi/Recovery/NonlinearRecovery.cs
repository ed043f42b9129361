using RkhsPi.Numerics;

namespace RkhsPi.Recovery;

/// <summary>Gauss-Newton on a user's nonlinear equations, with the bounds kept in every step.</summary>
internal sealed class NonlinearRecovery(
    IReadOnlyList<NonlinearEquation> equations,
    FunctionalList measurements,
    BoundList bounds,
    GaussNewtonOptions options,
    LinearRecovery recovery,
    CancellationToken cancellation)
{
    // A step that can remove only this small a share of the residual within the bounds is taken for what it is.
    private const double LeastShare = 1e-3;

    public RecoveryResult Run(KernelExpansion start, IProgress<double>? progress)
    {
        Measured current = Measure(start);
        Recovered last = Recovered.Unsolved(start, equations.Count, bounds);
        for (int iteration = 1; ; iteration++)
        {
            double goodEnough = MustDescend(current, iteration) ? options.Tolerance : double.PositiveInfinity;
            if (double.IsNaN(current.Residual) || StepWithinBounds(current, goodEnough) is not var (next, length, full))
            {
                return new(RecoveryStatus.NotFinite, last, double.PositiveInfinity, iteration - 1);
            }

            current = next;
            last = full with { Function = next.Function! };
            progress?.Report(current.WorstResidual);
            if (Ending(current, length, iteration) is RecoveryStatus status)
            {
                return new(status, last, Math.Max(current.WorstResidual, current.BoundViolation), iteration);
            }
        }
    }

    private bool MustDescend(Measured current, int iteration)
    {
        // From outside the bounds only a full step is sure to land inside them.
        if (!options.LineSearch || !current.KeepsBounds)
        {
            return false;
        }

        // From a start that already solves the equations, the step that reduces the norm may raise the residual.
        return iteration > 1 || current.WorstResidual > options.Tolerance;
    }

    private RecoveryStatus? Ending(Measured current, double length, int iteration)
    {
        if (length == 1 && current.WorstResidual <= options.Tolerance && current.KeepsBounds)
        {
            return RecoveryStatus.Solved;
        }

        if (length == 0)
        {
            return RecoveryStatus.Stalled;
        }

        if (!current.KeepsBounds)
        {
            return RecoveryStatus.Infeasible;
        }

        return iteration == options.MaxIterations ? RecoveryStatus.IterationLimit : null;
    }

    // Far from the solution, the linearized equations may contradict bounds that the true ones do not. The step then
    // removes only a share of the residual, and a small enough share is always possible from within the bounds.
    private (Measured Next, double Length, Recovered Full)? StepWithinBounds(Measured current, double goodEnough)
    {
        double[] reached = current.Equations.Apply(current.Function!);
        bool canRelax = bounds.Count > 0 && current.KeepsBounds;
        for (double share = 1; ; share /= 2)
        {
            double[] targets = [.. reached.Zip(current.Targets, (now, target) => double.Lerp(now, target, share))];
            Measured relaxed = current with { Targets = targets };
            var step = GaussNewton.Step(recovery, relaxed, Measure, bounds, goodEnough, cancellation);
            if (step is not var (next, length, full))
            {
                return null;
            }

            bool succeeded = length > 0 && next.KeepsBounds;
            if (succeeded || !canRelax || share < LeastShare)
            {
                return (length == 0 ? current : next, share * length, full);
            }
        }
    }

    // Near the measurements z, F(λ(s)) = 0 reads Σ F′ₖ λₖ(s) = Σ F′ₖ zₖ − F(z).
    private Measured Measure(KernelExpansion function)
    {
        double[] measured = measurements.Apply(function);
        double[] residuals = new double[equations.Count];
        double[] targets = new double[equations.Count];
        Functional[] linear = new Functional[equations.Count];
        int first = 0;
        for (int i = 0; i < equations.Count; i++)
        {
            double[] slopes = new double[equations[i].Functionals.Count];
            ReadOnlySpan<double> z = measured.AsSpan(first, slopes.Length);
            first += slopes.Length;
            residuals[i] = equations[i].Residual(z, slopes);
            targets[i] = Spans.Dot(slopes, z) - residuals[i];
            if (!double.IsFinite(targets[i]))
            {
                return new(function, measurements, [], double.NaN) { WorstResidual = double.NaN };
            }

            linear[i] = Functional.Combination(equations[i].Functionals, slopes);
        }

        double[] bounded = bounds.Functionals.Apply(function);
        double violation = bounds.Violation(bounded);
        double size = Math.Max(Spans.MaxAbs(bounded), Spans.MaxAbs(measured));
        return new(function, FunctionalList.Of(linear, function.Dimension), targets, Spans.Rms(residuals))
        {
            WorstResidual = Spans.MaxAbs(residuals),
            BoundViolation = violation,
            KeepsBounds = violation <= OptimalRecovery.LinearTolerance * size,
        };
    }

    private sealed record Measured(
        KernelExpansion Function, FunctionalList Equations, double[] Targets, double Residual)
        : Iterate(Function, Equations, Targets, Residual)
    {
        public double WorstResidual { get; init; }

        public double BoundViolation { get; init; }

        public bool KeepsBounds { get; init; }
    }
}
