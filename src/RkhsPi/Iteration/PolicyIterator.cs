using RkhsPi.Analysis;
using RkhsPi.Feedback;
using RkhsPi.Kernels;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Recovery;
using RkhsPi.Support;

namespace RkhsPi.Iteration;

/// <summary>Policy iteration at fixed centers: Gauss-Newton on the HJB equation, whose linearization is the current policy's cost.</summary>
internal sealed class PolicyIterator
{
    // Below this relative change, an iteration that does not halve the change has reached the rounding errors.
    private const double NoiseCeiling = 1e-4;

    private readonly Plant plant;
    private readonly ValueFunction form;
    private readonly double[] centers, squares;
    private readonly PolicyIterationOptions options;
    private readonly QuadraticBounds quadraticBounds;
    private readonly FunctionalTable origin;
    private readonly double shift;
    private readonly List<IterationRecord> history = [];

    public PolicyIterator(Plant plant, ValueFunction form, double[] centers, PolicyIterationOptions options, double shift = LinearRecovery.RoundingShift)
    {
        (this.plant, this.form, this.centers, this.options) = (plant, form, centers, options);
        QuadraticBounds paper = QuadraticBounds.Default(plant, form.Scale);
        quadraticBounds = new(options.Alpha ?? paper.Alpha, options.Beta ?? paper.Beta, form.Scale);
        if (quadraticBounds.Alpha > quadraticBounds.Beta)
        {
            throw new ArgumentException(Invariant($"Alpha ({quadraticBounds.Alpha:G4}) must not be above Beta ({quadraticBounds.Beta:G4})."));
        }

        (squares, origin, this.shift) = (quadraticBounds.Squares(plant.Offsets(centers)), PolicyEquations.OriginCondition(form), shift);
    }

    public Action<IterationRecord>? Progress { get; init; }

    public CancellationToken Cancellation { get; init; }

    public IReadOnlyList<IterationRecord> History => history;

    /// <summary>The last finite iterate.</summary>
    public ValueFunction Function => history.Count == 0 ? form : history[^1].Function;

    /// <summary>
    /// Iterates from the first sample's policy. A positive damping λ, in units of 1/time, makes each step one implicit
    /// step of the finite-horizon HJB equation, of length 1/λ. That needs no stabilizing policy and moves away from false
    /// solutions. λ falls as the residual does, so the last steps are plain ones.
    /// </summary>
    public IterationStatus Run(HjbSample first, double damping = 0)
    {
        using DenseArena arena = new();
        LinearRecovery recovery = new(form.Expansion.Kernel, arena, shift);
        BoundList? bounds = options.EnforceBounds ? Bounds(first.Offsets) : null;
        PolicyIterate current = Linearize(null, first, damping);
        while (history.Count < options.MaxIterations)
        {
            double goodEnough = options.LineSearch ? options.Tolerance : double.PositiveInfinity;
            if (GaussNewton.Step(recovery, current, s => Linearize(s, HjbSample.Under(plant, centers, form.With(s)), 0), bounds, goodEnough, Cancellation) is not var (next, length, full)
                || !double.IsFinite(next.Residual) || (length == 0 && !options.LineSearch))
            {
                return IterationStatus.Diverged;
            }

            if (length == 0)
            {
                return history[^1].Change < NoiseCeiling || current.Residual < NoiseCeiling ? IterationStatus.Converged : IterationStatus.NotConverged;
            }

            double previous = history.Count == 0 ? 1 : history[^1].Change;
            IterationRecord record = Record(current, next, length, full);
            if (damping == 0 && length == 1 && (Math.Min(record.Change, next.Residual) <= options.Tolerance || (record.Change < NoiseCeiling && record.Change > previous / 2)))
            {
                return IterationStatus.Converged;
            }

            damping = next.Residual < 1e-3 || damping < 1e-2 * plant.Linear.DecayRate ? 0 : damping * Math.Clamp(next.Residual / current.Residual.OrInfinity(), 0.5, 0.9);
            current = damping == 0 ? next : Linearize(next.Function, next.Sample, damping);
        }

        return IterationStatus.NotConverged;
    }

    private IterationRecord Record(PolicyIterate current, PolicyIterate next, double length, Recovered full)
    {
        double[] values = next.Sample.Values, difference = [.. values];
        Spans.AddScaled(-1, current.Function is null ? [] : current.Sample.Values, difference);
        IterationRecord record = new(form.With(next.Function!))
        {
            Change = Spans.MaxAbs(difference) / (Spans.MaxAbs(values) + 1e-300),
            HjbResidual = next.Residual,
            StepLength = length,
            NonNegative = next.Sample.IsNonNegative(),
            WithinQuadraticBounds = quadraticBounds.Hold(squares, values),
            ActiveBounds = full.ActiveBounds,
        };
        history.Add(record);
        PhaseClock.CountIteration();
        Progress?.Invoke(record);
        return record;
    }

    // With damping the equation is ⟨b, ∇v⟩ + cost = λ (v − old v). A first policy has no v, so LQR's stands in.
    private PolicyIterate Linearize(KernelExpansion? function, HjbSample sample, double damping)
    {
        GreedyCandidates equations = PolicyEquations.At(sample, form);
        for (int k = 0; damping > 0 && k < sample.Count; k++)
        {
            double lqr = plant.Linear.Law.Value(sample.Offsets.AsSpan(k * plant.N, plant.N));
            equations.Functionals.ValueWeights[k] = -damping;
            equations.Targets[k] -= damping * ((sample.Values.Length == 0 ? lqr : sample.Values[k]) - (form.Quadratic is null ? 0 : lqr));
        }

        return new(function, new(origin.Concat(equations.Functionals)), [.. new double[origin.Count], .. equations.Targets], function is null ? double.NaN : Spans.Rms(sample.Residuals), sample);
    }

    private BoundList Bounds(double[] offsets)
    {
        double[] known = [.. offsets.Chunk(plant.N).Select(offset => form.Quadratic is null ? 0 : plant.Linear.Law.Value(offset))];
        bool quadratic = options.Bounds == ValueBounds.Quadratic;
        return new(
            new(FunctionalTable.Values(plant.N, PolicyEquations.InKernelUnits(offsets, form))),
            [.. known.Select((part, k) => (quadratic ? quadraticBounds.Alpha * squares[k] : 0) - part)],
            [.. known.Select((part, k) => quadratic ? quadraticBounds.Beta * squares[k] - part : double.PositiveInfinity)]);
    }

    private sealed record PolicyIterate(KernelExpansion? Function, FunctionalList Equations, double[] Targets, double Residual, HjbSample Sample)
        : Iterate(Function, Equations, Targets, Residual);
}
