using System.Runtime.CompilerServices;
using RkhsPi.Kernels;
using RkhsPi.Numerics;
using RkhsPi.Problems;

namespace RkhsPi.Feedback;

/// <summary>The law that is optimal for a value function, fading into LQR's outside the trained region.</summary>
internal sealed class ValueLaw(Plant plant, ValueFunction function, LqrLaw lqr, TrainedRegion region)
{
    private readonly PointEvaluator evaluator = function.Expansion.Evaluator;
    private readonly double[]? fixedInputMatrix = FixedInputMatrix(plant);

    public ValueFunction Function => function;

    /// <summary>Writes the input, and the gradient unless its span is empty. Either may overwrite the state.</summary>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ControlStatus Evaluate(
        ReadOnlySpan<double> state, Span<double> input, Span<double> gradient, out double value)
    {
        int n = plant.N;
        Span<double> buffer = stackalloc double[3 * n];
        Span<double> offset = buffer[..n];
        Span<double> slope = buffer.Slice(n, n);
        plant.Offset(state, offset);
        value = function.Evaluate(evaluator, offset, buffer[(2 * n)..], slope, out double nearest);
        ControlStatus status = Decide(state, offset, nearest, input, slope, ref value);
        if (!gradient.IsEmpty)
        {
            slope.CopyTo(gradient);
        }

        return status;
    }

    /// <summary>Evaluates a short run of a batch on this thread. The span of values may be empty.</summary>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void EvaluateRun(
        ReadOnlySpan<double> states, Span<double> inputs, Span<double> values, Span<ControlStatus> statuses)
    {
        int n = plant.N;
        int m = plant.M;
        int count = statuses.Length;
        Span<double> offsets = stackalloc double[count * n];
        Span<double> scratch = stackalloc double[count * n];
        Span<double> gradients = stackalloc double[count * n];
        Span<double> nearest = stackalloc double[count];
        Span<double> found = values.IsEmpty ? stackalloc double[count] : values;
        for (int k = 0; k < count; k++)
        {
            plant.Offset(states.Slice(k * n, n), offsets.Slice(k * n, n));
        }

        function.EvaluateBatch(offsets, scratch, found, gradients, nearest);
        for (int k = 0; k < count; k++)
        {
            Range row = (k * n)..((k + 1) * n);
            statuses[k] =
                Decide(states[row], offsets[row], nearest[k], inputs.Slice(k * m, m), gradients[row], ref found[k]);
        }
    }

    /// <summary>Compiles the paths that a state at the set-point does not take.</summary>
    public void WarmUp()
    {
        const double HugeSlope = 1e30;
        double[] input = new double[plant.M];
        double[] offset = new double[plant.N];
        double[] gradient = new double[plant.N];

        // Made-up distances and gradients reach the fade, the fallback and both limits, while the model sees only its
        // set-point.
        foreach ((double beyond, double slope) in new[] { (0.5, HugeSlope), (0.5, -HugeSlope), (2, 0.0) })
        {
            double value = 0;
            offset[0] = region.Upper[0] + beyond * TrainedRegion.FadeWidth * plant.HalfWidths[0];
            Array.Fill(gradient, slope);
            Decide(plant.Setpoint, offset, 0, input, gradient, ref value);
        }
    }

    // Many plants have a constant g(x), and asking the model for it is a tenth of a small controller's time.
    private static double[]? FixedInputMatrix(Plant plant)
    {
        if (plant.Problem.Formulas?.InputMatrix is not { } entries || plant.CrossWeight is not null)
        {
            return null;
        }

        return entries.All(entry => entry.IsConstant) ? [.. entries.Select(entry => entry.Number)] : null;
    }

    // Turns the learned value and gradient into an input, or replaces all three.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ControlStatus Decide(
        ReadOnlySpan<double> state,
        Span<double> offset,
        double nearest,
        Span<double> input,
        Span<double> gradient,
        ref double value)
    {
        if (!Spans.AllFinite(state))
        {
            return Unusable.State(plant.Law.Holding, input, gradient, out value);
        }

        bool inDomain = plant.DistanceOutside(offset) == 0;
        double fade = inDomain ? 0 : region.Fade(offset, function.Expansion.Count == 0 ? 0 : nearest, plant.HalfWidths);
        if (!(fade < 1 && double.IsFinite(value) && TryLearnedInput(state, gradient, input, out bool saturated)))
        {
            value = lqr.Fallback(offset, input, gradient);
            return ControlStatus.LqrFallback;
        }

        if (inDomain)
        {
            return saturated ? ControlStatus.Saturated : ControlStatus.Ok;
        }

        if (fade > 0)
        {
            Fade(offset, fade, input);
        }

        return ControlStatus.OutsideDomain;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool TryLearnedInput(
        ReadOnlySpan<double> state, ReadOnlySpan<double> gradient, Span<double> input, out bool saturated)
    {
        try
        {
            saturated = fixedInputMatrix is null
                ? plant.OptimalInput(state, gradient, input)
                : plant.OptimalInputFor(state, fixedInputMatrix, gradient, input);
            return Spans.AllFinite(input);
        }
        catch (Exception)
        {
            // The user's input matrix threw. A control loop must still get an input, and the status tells of it.
            saturated = false;
            return false;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Fade(ReadOnlySpan<double> offset, double share, Span<double> input)
    {
        Span<double> linear = stackalloc double[plant.M];
        lqr.InputAtOffset(offset, linear);
        for (int j = 0; j < input.Length; j++)
        {
            input[j] += share * (linear[j] - input[j]);
        }

        plant.Law.Clip(input);
    }
}
