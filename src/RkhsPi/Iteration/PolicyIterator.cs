using RkhsPi.Feedback;
using RkhsPi.Kernels;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Recovery;
using RkhsPi.Support;
using RkhsPi.Verification;

namespace RkhsPi.Iteration;

/// <summary>The damping of the next step, from that of the last one and the HJB residual before and after it.</summary>
internal delegate double DampingSchedule(double damping, double residualBefore, double residualAfter);

/// <summary>
/// Policy iteration at fixed centers: Gauss-Newton on the HJB equation, whose linearization is the current policy's
/// cost.
/// </summary>
internal sealed class PolicyIterator
{
    // Newton's method squares a change this small. So a step that does not even halve it has reached the rounding
    // errors.
    private const double NoiseCeiling = 1e-4;

    private readonly Plant plant;
    private readonly ValueFunction form;
    private readonly HjbSample first;
    private readonly PolicyIterationOptions options;
    private readonly QuadraticBounds quadraticBounds;
    private readonly double[] squaredDistances;
    private readonly FunctionalTable origin;
    private readonly List<IterationRecord> history = [];

    /// <param name="form">The kernel, the scale and the quadratic part of the iterates.</param>
    /// <param name="first">The closed loop at the centers, under the first policy.</param>
    /// <param name="options">The settings.</param>
    public PolicyIterator(ValueFunction form, HjbSample first, PolicyIterationOptions options)
    {
        plant = first.Plant;
        this.form = form;
        this.first = first;
        this.options = options;
        QuadraticBounds paper = QuadraticBounds.Default(plant, form.Scale);
        double alpha = options.Alpha ?? paper.Alpha;
        double beta = options.Beta ?? paper.Beta;
        if (alpha > beta)
        {
            throw new ArgumentException(Invariant($"Alpha ({alpha:G4}) must not be above Beta ({beta:G4})."));
        }

        quadraticBounds = new QuadraticBounds(alpha, beta, form.Scale);
        squaredDistances = quadraticBounds.Squares(first.Offsets);
        origin = PolicyEquations.OriginCondition(form);
    }

    /// <summary>The relative size of the rounding errors that the weights must stand.</summary>
    public double Shift { get; init; } = LinearRecovery.RoundingShift;

    /// <summary>Told the number of iterations done, and the latest HJB residual.</summary>
    public Action<int, double>? Progress { get; init; }

    public CancellationToken Cancellation { get; init; }

    public IReadOnlyList<IterationRecord> History => history;

    /// <summary>The last finite iterate.</summary>
    public ValueFunction Function => history.Count == 0 ? form : history[^1].Function;

    /// <summary>
    /// Iterates from the first policy. With no arguments these are the paper's steps. A positive damping λ, in units of
    /// 1/time, makes a step an implicit time step of the finite-horizon HJB equation, of length 1/λ. The iteration
    /// converges only once the schedule has brought λ to zero.
    /// </summary>
    public IterationStatus Run(double damping = 0, DampingSchedule? schedule = null)
    {
        using DenseArena arena = new();
        LinearRecovery recovery = new(form.Expansion.Kernel, arena, Shift);
        BoundList? bounds = options.EnforceBounds ? Bounds() : null;
        double goodEnough = options.LineSearch ? options.Tolerance : double.PositiveInfinity;
        PolicyIterate current = Linearize(null, first, damping);
        while (history.Count < options.MaxIterations)
        {
            var step = GaussNewton.Step(recovery, current, Improve, bounds, goodEnough, Cancellation);
            if (step is not var (next, length, full) || !double.IsFinite(next.Residual))
            {
                return IterationStatus.Diverged;
            }

            if (length == 0)
            {
                return StatusAtStandstill(current);
            }

            Record(current, next, length, full.ActiveBounds);
            bool wasPlainStep = damping == 0 && length == 1;
            if (wasPlainStep && HasSettled())
            {
                return IterationStatus.Converged;
            }

            damping = schedule?.Invoke(damping, current.Residual, next.Residual) ?? 0;
            current = damping == 0 ? next : Linearize(next.Function, next.Sample, damping);
        }

        return IterationStatus.NotConverged;
    }

    private bool HasSettled()
    {
        IterationRecord last = history[^1];
        if (last.Change <= options.Tolerance || last.HjbResidual <= options.Tolerance)
        {
            return true;
        }

        double previousChange = history.Count > 1 ? history[^2].Change : 1;
        return last.Change < NoiseCeiling && last.Change > previousChange / 2;
    }

    // No step of any length was accepted. Without a line search, that happens only if none was finite.
    private IterationStatus StatusAtStandstill(PolicyIterate current)
    {
        if (!options.LineSearch)
        {
            return IterationStatus.Diverged;
        }

        bool isAtRoundingErrors = history[^1].Change < NoiseCeiling || current.Residual < NoiseCeiling;
        return isAtRoundingErrors ? IterationStatus.Converged : IterationStatus.NotConverged;
    }

    private void Record(PolicyIterate current, PolicyIterate next, double length, int activeBounds)
    {
        double[] values = next.Sample.Values;
        double[] change = [.. values];
        if (current.Function is not null)
        {
            Spans.AddScaled(-1, current.Sample.Values, change);
        }

        history.Add(new IterationRecord(form.With(next.Function!))
        {
            Change = Spans.MaxAbs(change) / (Spans.MaxAbs(values) + 1e-300),
            HjbResidual = next.Residual,
            StepLength = length,
            NonNegative = next.Sample.IsNonNegative(),
            WithinQuadraticBounds = quadraticBounds.Hold(squaredDistances, values),
            ActiveBounds = activeBounds,
        });
        PhaseClock.CountIteration();
        Progress?.Invoke(history.Count, next.Residual);
    }

    // The policy improvement: the equations of the policy that is optimal for a kernel part.
    private PolicyIterate Improve(KernelExpansion function) =>
        Linearize(function, HjbSample.Under(plant, first.States, form.With(function)), damping: 0);

    private PolicyIterate Linearize(KernelExpansion? function, HjbSample sample, double damping)
    {
        GreedyCandidates equations = PolicyEquations.At(sample, form);
        if (damping > 0)
        {
            Damp(equations, sample, damping);
        }

        FunctionalList functionals = new(origin.Concat(equations.Functionals));
        double[] targets = [.. new double[origin.Count], .. equations.Targets];
        double residual = function is null ? double.NaN : Spans.Rms(sample.Residuals);
        return new(function, functionals, targets, residual, sample);
    }

    // The equation becomes ⟨b, ∇v⟩ + cost = λ (v − old v). A first policy has no v, so LQR's stands in.
    private void Damp(GreedyCandidates equations, HjbSample sample, double damping)
    {
        for (int k = 0; k < sample.Count; k++)
        {
            double oldValue = sample.Values.Length == 0 ? LqrValue(k) : sample.Values[k];
            equations.Functionals.ValueWeights[k] = -damping;
            equations.Targets[k] -= damping * (oldValue - QuadraticPart(k));
        }
    }

    // The bounds on v at the centers, as bounds on its kernel part.
    private BoundList Bounds()
    {
        bool isQuadratic = options.Bounds == ValueBounds.Quadratic;
        double[] lower = new double[first.Count];
        double[] upper = new double[first.Count];
        for (int k = 0; k < first.Count; k++)
        {
            double least = isQuadratic ? quadraticBounds.Alpha * squaredDistances[k] : 0;
            double most = isQuadratic ? quadraticBounds.Beta * squaredDistances[k] : double.PositiveInfinity;
            lower[k] = least - QuadraticPart(k);
            upper[k] = most - QuadraticPart(k);
        }

        double[] points = PolicyEquations.InKernelUnits(first.Offsets, form);
        return new(new FunctionalList(FunctionalTable.Values(plant.N, points)), lower, upper);
    }

    private double LqrValue(int center) => plant.Linear.Law.Value(first.Offsets.AsSpan(center * plant.N, plant.N));

    private double QuadraticPart(int center) => form.Quadratic is null ? 0 : LqrValue(center);

    private sealed record PolicyIterate(
        KernelExpansion? Function, FunctionalList Equations, double[] Targets, double Residual, HjbSample Sample)
        : Iterate(Function, Equations, Targets, Residual);
}
