using System.Runtime.CompilerServices;
using RkhsPi.Kernels;
using RkhsPi.Numerics;
using RkhsPi.Problems;

namespace RkhsPi.Feedback;

/// <summary>A law that was fitted to optimal trajectories. <see cref="PolicyTables"/> gives its formula.</summary>
internal sealed class PolicyLaw
{
    /// <summary>
    /// The fitted cost to go is LQR's times at most e to this power, so it stays finite however far it is extrapolated.
    /// </summary>
    public const double MaxValueExponent = 30;

    private readonly Plant plant;
    private readonly LqrLaw lqr;
    private readonly TrainedRegion region;
    private readonly BumpTable bumps;
    private readonly LimitFilter? filter;
    private readonly RuntimeParameter[] ranges;

    public PolicyLaw(Plant plant, PolicyTables tables, LqrLaw lqr, TrainedRegion region, int vectorBits)
    {
        this.plant = plant;
        this.lqr = lqr;
        this.region = region;
        Tables = tables;
        Features = new Features(plant);
        double[] weights = tables.Input.Weights;
        bumps = new BumpTable(tables.Centers, tables.SquaredWidths, weights, Features.Count, plant.M, vectorBits);
        filter = tables.Filter is { } model ? new LimitFilter(model) : null;
        ranges = [.. plant.Problem.RuntimeParameters];
    }

    public PolicyTables Tables { get; }

    public Features Features { get; }

    public Plant Plant => plant;

    public TrainedRegion Region => region;

    public LimitFilter? Filter => filter;

    /// <summary>Writes the set-point and the holding input at some parameters. Returns whether the law acts for just those.</summary>
    public bool Serves(ReadOnlySpan<double> parameters, Span<double> setpoint, Span<double> holding) =>
        LimitToRange(parameters, new double[parameters.Length]) && TrySchedule(parameters, setpoint, holding);

    /// <summary>
    /// Writes the input, and also the value and its gradient unless <paramref name="gradient"/> is empty.
    /// </summary>
    /// <param name="state">The state. Any of the results may overwrite it.</param>
    /// <param name="parameters">The run-time parameters, or empty for their nominal values.</param>
    /// <param name="input">The input.</param>
    /// <param name="gradient">The gradient of the fitted cost to go.</param>
    /// <param name="value">The fitted cost to go.</param>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ControlStatus Evaluate(
        ReadOnlySpan<double> state,
        ReadOnlySpan<double> parameters,
        Span<double> input,
        Span<double> gradient,
        out double value)
    {
        if (parameters.IsEmpty)
        {
            OperatingPoint nominal = new(plant.Parameters, plant.Setpoint, plant.Law.Holding);
            return EvaluateFiltered(state, nominal, input, gradient, out value);
        }

        Span<double> limited = stackalloc double[parameters.Length];
        Span<double> setpoint = stackalloc double[plant.N];
        Span<double> holding = stackalloc double[plant.M];
        bool inRange = LimitToRange(parameters, limited);
        bool modelWorks = TrySchedule(limited, setpoint, holding);
        ControlStatus status = modelWorks
            ? EvaluateFiltered(state, new OperatingPoint(limited, setpoint, holding), input, gradient, out value)
            : Evaluate(state, [], input, gradient, out value);
        bool isServed = inRange && modelWorks;
        return isServed || status == ControlStatus.StateNotFinite ? status : ControlStatus.ParameterOutOfRange;
    }

    /// <summary>Compiles the paths that a state at the set-point does not take.</summary>
    public void WarmUp()
    {
        double[] input = new double[plant.M];
        double[] gradient = new double[plant.N];
        foreach (double beyond in new[] { 0.5, 2 })
        {
            double Outside(int i) => beyond * TrainedRegion.FadeWidth * plant.HalfWidths[i];
            double[] state = [.. plant.Setpoint.Select((at, i) => at + region.Upper[i] + Outside(i))];
            Evaluate(state, plant.Parameters, input, gradient, out _);
        }

        lqr.Fallback(new double[plant.N], input, gradient);
        if (filter is not null)
        {
            LimitFilter.Compile();
        }
    }

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ControlStatus EvaluateFiltered(
        ReadOnlySpan<double> state, OperatingPoint at, Span<double> input, Span<double> gradient, out double value)
    {
        if (!Spans.AllFinite(state))
        {
            return Unusable.State(at.Holding, input, gradient, out value);
        }

        if (!plant.Limits.Any)
        {
            return Evaluate(state, at, input, gradient, out value);
        }

        // The input may overwrite the state.
        Span<double> kept = stackalloc double[state.Length];
        state.CopyTo(kept);
        ControlStatus ofLaw = Evaluate(kept, at, input, gradient, out value);
        ControlStatus ofFilter = filter?.Apply(kept, at.Parameters, at.Holding, input) ?? ApplyBarriers(kept, input);
        return plant.Limits.IsBeyondBound(kept) ? ControlStatus.BeyondStateLimit : (ControlStatus)Math.Max((int)ofLaw, (int)ofFilter);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ControlStatus ApplyBarriers(ReadOnlySpan<double> state, Span<double> input)
    {
        foreach (InputBarrier barrier in Tables.Barriers)
        {
            barrier.Apply(state, input);
        }

        plant.Law.Clip(input);
        return ControlStatus.Ok;
    }

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ControlStatus Evaluate(
        ReadOnlySpan<double> state, OperatingPoint at, Span<double> input, Span<double> gradient, out double value)
    {
        Span<double> offset = stackalloc double[plant.N];
        Span<double> features = stackalloc double[Features.Count];
        bool inDomain = WriteOffset(state, at.Setpoint, offset);
        double fade = inDomain ? 0 : region.Fade(offset, 0, plant.HalfWidths);
        Features.Write(offset, at.Parameters, features);
        if (!(fade < 1))
        {
            value = FallBack(offset, features, at.Holding, input, gradient);
            return ControlStatus.LqrFallback;
        }

        bool saturated = FittedInput(features, at.Holding, input);
        if (fade > 0)
        {
            Fade(offset, features, at.Holding, fade, input);
        }

        value = gradient.IsEmpty ? 0 : FittedValue(features, gradient);
        if (!Spans.AllFinite(input) || !double.IsFinite(value))
        {
            value = FallBack(offset, features, at.Holding, input, gradient);
            return ControlStatus.LqrFallback;
        }

        if (!inDomain)
        {
            return ControlStatus.OutsideDomain;
        }

        return saturated ? ControlStatus.Saturated : ControlStatus.Ok;
    }

    // A parameter that is NaN takes its nominal value. Returns whether all were in range.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool LimitToRange(ReadOnlySpan<double> parameters, Span<double> limited)
    {
        bool inRange = true;
        for (int k = 0; k < ranges.Length; k++)
        {
            RuntimeParameter range = ranges[k];
            limited[k] = double.IsNaN(parameters[k]) ? range.Value : Math.Clamp(parameters[k], range.Lower, range.Upper);
            inRange &= limited[k] == parameters[k];
        }

        return inRange;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool TrySchedule(ReadOnlySpan<double> parameters, Span<double> setpoint, Span<double> holding)
    {
        try
        {
            return plant.Schedule!.Evaluate(parameters, setpoint, holding) && Spans.AllFinite(setpoint);
        }
        catch (Exception)
        {
            // The user's model threw. A control loop must still get an input, and the status tells of it.
            return false;
        }
    }

    // Returns whether the state is in the domain, which stays where it is when the set-point moves.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool WriteOffset(ReadOnlySpan<double> state, ReadOnlySpan<double> setpoint, Span<double> offset)
    {
        bool inDomain = true;
        for (int i = 0; i < offset.Length; i++)
        {
            double fromNominal = state[i] - plant.Setpoint[i];
            offset[i] = state[i] - setpoint[i];
            if (plant.Periodic[i])
            {
                fromNominal = Angle.Wrap(fromNominal);
                offset[i] = Angle.Wrap(offset[i]);
            }

            inDomain &= fromNominal >= plant.LowerOffsets[i] && fromNominal <= plant.UpperOffsets[i];
        }

        return inDomain;
    }

    // Returns whether a limit is active.
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool FittedInput(ReadOnlySpan<double> features, ReadOnlySpan<double> holding, Span<double> input)
    {
        Span<double> point = stackalloc double[features.Length];
        Span<double> fitted = stackalloc double[plant.M];
        double q = Gate(features, point);
        double share = q / (1 + q);
        Small.Multiply(Tables.Metric, features, point);
        Small.Multiply(Tables.Input.Linear, features, fitted);
        bumps.AddSums(point, fitted);
        Tables.Gains.Feedback(features[Features.OfState..], features[..plant.N], input);
        for (int j = 0; j < input.Length; j++)
        {
            input[j] = holding[j] + (1 - share) * input[j] + share * (fitted[j] + Tables.Input.Bias[j]);
        }

        return plant.Law.Clip(input);
    }

    // Few loops ask for the value, so this is plain scalar code.
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double FittedValue(ReadOnlySpan<double> features, Span<double> gradient)
    {
        int count = features.Length;
        Span<double> slopes = stackalloc double[count];
        Span<double> halfGateSlopes = stackalloc double[count];
        double exponent = Exponent(features, slopes);
        double q = Gate(features, halfGateSlopes);
        double share = q / (1 + q);
        double factor = Tables.ValueUnit * Math.Exp(Math.Min(share * exponent, MaxValueExponent));

        // v = unit q exp(s g) with ds/dq = (1 − s)², and q (1 − s) = s.
        double byGate = factor * (1 + share * (1 - share) * exponent);
        double byExponent = factor * q * share;
        for (int i = 0; i < Features.OfState; i++)
        {
            slopes[i] = 2 * byGate * halfGateSlopes[i] + byExponent * slopes[i];
        }

        Features.ToStateGradient(features, slopes, gradient);
        return factor * q;
    }

    // g and its gradient with respect to the features.
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double Exponent(ReadOnlySpan<double> features, Span<double> slopes)
    {
        int count = features.Length;
        Span<double> point = stackalloc double[count];
        Span<double> pointSlopes = stackalloc double[count];
        Small.Multiply(Tables.Metric, features, point);
        pointSlopes.Clear();
        double sum = Tables.Value.Bias[0] + Spans.Dot(Tables.Value.Linear, features);
        for (int j = 0; j < Tables.CenterCount; j++)
        {
            ReadOnlySpan<double> center = Tables.Centers.AsSpan(j * count, count);
            double denominator = Tables.SquaredWidths[j];
            for (int i = 0; i < count; i++)
            {
                denominator += (point[i] - center[i]) * (point[i] - center[i]);
            }

            double term = Tables.Value.Weights[j] / denominator;
            double pull = 2 * term / denominator;
            sum += term;
            for (int i = 0; i < count; i++)
            {
                pointSlopes[i] -= pull * (point[i] - center[i]);
            }
        }

        Tables.Value.Linear.CopyTo(slopes);
        for (int i = 0; i < count; i++)
        {
            Spans.AddScaled(pointSlopes[i], Tables.Metric.AsSpan(i * count, count), slopes);
        }

        return sum;
    }

    // Returns q, and writes G f.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double Gate(ReadOnlySpan<double> features, Span<double> product)
    {
        ReadOnlySpan<double> ofState = features[..Features.OfState];
        Small.Multiply(Tables.Gate, ofState, product[..ofState.Length]);
        double q = 0;
        for (int i = 0; i < ofState.Length; i++)
        {
            q += ofState[i] * product[i];
        }

        return Math.Max(q, 0);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Fade(
        ReadOnlySpan<double> offset,
        ReadOnlySpan<double> features,
        ReadOnlySpan<double> holding,
        double share,
        Span<double> input)
    {
        Span<double> linear = stackalloc double[plant.M];
        LqrInput(offset, features, holding, linear);
        for (int j = 0; j < input.Length; j++)
        {
            input[j] += share * (linear[j] - input[j]);
        }

        plant.Law.Clip(input);
    }

    // The value and gradient are those of the nominal LQR law.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double FallBack(
        Span<double> offset,
        ReadOnlySpan<double> features,
        ReadOnlySpan<double> holding,
        Span<double> input,
        Span<double> gradient)
    {
        double value = lqr.Fallback(offset, input, gradient.IsEmpty ? stackalloc double[plant.N] : gradient);
        LqrInput(offset, features, holding, input);
        if (!Spans.AllFinite(input))
        {
            holding.CopyTo(input);
        }

        return value;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void LqrInput(
        ReadOnlySpan<double> offset, ReadOnlySpan<double> features, ReadOnlySpan<double> holding, Span<double> input)
    {
        Tables.Gains.Feedback(features[Features.OfState..], offset, input);
        Spans.AddScaled(1, holding, input);
        plant.Law.Clip(input);
    }

    private readonly ref struct OperatingPoint(
        ReadOnlySpan<double> parameters, ReadOnlySpan<double> setpoint, ReadOnlySpan<double> holding)
    {
        public ReadOnlySpan<double> Parameters { get; } = parameters;

        public ReadOnlySpan<double> Setpoint { get; } = setpoint;

        public ReadOnlySpan<double> Holding { get; } = holding;
    }
}
