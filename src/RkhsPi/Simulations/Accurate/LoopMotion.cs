using System.Runtime.CompilerServices;
using RkhsPi.Feedback;
using RkhsPi.Margins;
using RkhsPi.Numerics;
using RkhsPi.Problems;

namespace RkhsPi.Simulations;

/// <summary>
/// The state and the cost of a loop as time passes, step by step, with its inputs held and delayed as it asks.
/// </summary>
internal sealed class LoopMotion
{
    /// <summary>A run that moves less than this share of its distance in many steps is at rest, or chatters.</summary>
    public const double LeastMove = 1e-3;

    // No run comes back from this many units away.
    private const double EscapeDistance = 1e12;

    // A step's error stays below this share of the distance that is left, so that a run sees every scale on its way.
    // It also stays far below what the damping takes away in that step.
    private const double MaxRelativeError = 1e-4;
    private const double MaxErrorOverDamping = 2e-3;

    // Errors add up over the swings of a lightly damped run, so below this damping the tolerance falls with it.
    private const double FullToleranceDamping = 0.01;
    private const double LeastTolerance = 1e-12;

    private const double NoiseOverDepth = 0.01;

    // An exponential step costs about as much as this many ordinary ones.
    private const double ExponentialStepCost = 4;

    // Two moments this close, relative to the time, are the same one.
    private const double SameMoment = 1e-13;

    private readonly LinearLoop linear;
    private readonly Loop loop;
    private readonly int n;
    private readonly double tolerance;
    private readonly double maxRelativeError;
    private readonly double startDistance;
    private readonly double costScale;
    private readonly Ode ode;
    private readonly ExponentialStepper? exponential;
    private readonly StateHistory? history;
    private readonly Queue<(double Time, double[] Input)> inputsUnderWay = [];
    private readonly StepCurve curve;

    // The state, the cost, and for a history the time.
    private readonly double[] y;
    private readonly double[] allowed;
    private readonly double[] scaled;
    private readonly double[] input;

    // A map's rates and cost are those at the state of the last sample.
    private readonly double[]? sampled;
    private long samplesTaken;
    private bool curveIsCurrent;

    public LoopMotion(LinearLoop linear, Loop loop, ReadOnlySpan<double> start, double tolerance)
    {
        this.linear = linear;
        this.loop = loop;
        this.tolerance = Math.Max(LeastTolerance, tolerance * Math.Min(1, linear.Damping / FullToleranceDamping));
        maxRelativeError = Math.Clamp(MaxErrorOverDamping * linear.Damping, LeastTolerance, MaxRelativeError);
        n = start.Length;
        history = loop.Period is null && loop.Delay > 0 ? new(n, loop.Delay) : null;
        y = new double[history is null ? n + 1 : n + 2];
        allowed = new double[y.Length];
        scaled = new double[n];
        input = [.. loop.Plant.Law.Holding];
        sampled = loop.Plant.IsMap ? new double[n] : null;
        curve = new(n + 1);

        // Sliding along a jump is of first order, so it gets far fewer digits: a thousandth for a tolerance of 1e-9.
        double slidingShare = loop.Plant.Problem.Formulas is { HasJumps: true } ? Math.Cbrt(tolerance) : 0;
        ode = new(Rate, y.Length, 0.1 / linear.FastestRate) { SlidingStep = slidingShare / linear.FastestRate };

        // Exponential steps would hide the peaks between them from the limits.
        if (loop.IsInstant && linear.IsStable && linear.Damping < LinearLoop.LightDamping && !loop.Plant.Limits.Any)
        {
            exponential = new(linear, Rate);
        }

        start.CopyTo(y);
        Measure();
        startDistance = Distance;
        Limits = new LimitWatch(loop, start);

        // A semidefinite cost can give a start no cost at all.
        double costFloor = 1e-6 * loop.Plant.Linear.LargestScaledEigenvalue * Distance * Distance;
        costScale = linear.CostToGo(scaled) + costFloor + 1e-200;
        HandleDueInputs();
    }

    public double Time { get; private set; }

    /// <summary>The state. Its angles are not wrapped.</summary>
    public ReadOnlySpan<double> State => y.AsSpan(0, n);

    public double Cost => y[n];

    /// <summary>The state as the z of the linearised loop.</summary>
    public ReadOnlySpan<double> Scaled => scaled;

    /// <summary>The largest magnitude in z.</summary>
    public double Distance { get; private set; }

    /// <summary>The error that the last step was allowed in each state.</summary>
    public ReadOnlySpan<double> AllowedError => allowed.AsSpan(0, n);

    public LimitWatch Limits { get; }

    public double LastStep { get; private set; }

    /// <summary>Whether the last step ended at a sample, or where a delayed input came to act.</summary>
    public bool EndedAtEvent { get; private set; }

    /// <summary>Whether the last step has a <see cref="Curve"/>. One that spans many swings has none.</summary>
    public bool HasCurve { get; private set; }

    /// <summary>The course of the state and the cost within the last step.</summary>
    public StepCurve Curve
    {
        get
        {
            if (!curveIsCurrent)
            {
                ode.DescribeLastStep(curve);
                curveIsCurrent = true;
            }

            return curve;
        }
    }

    private bool FeedbackHasArrived => Time >= loop.Delay;

    /// <summary>The input that acts on the plant now.</summary>
    public double[] ActingInput()
    {
        UpdateInput(y);
        return [.. input];
    }

    /// <summary>Trades some accuracy for speed from now on.</summary>
    public void Hurry() => exponential?.IsHurried = true;

    /// <summary>
    /// Takes one step, no further than a time. Returns false if none is possible, or the run has blown up.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Step(double until)
    {
        double nextEvent = NextEvent();
        double end = nextEvent < until * (1 - SameMoment) ? nextEvent : until;
        double longest = Math.Min(end - Time, LongestDelayedStep());
        SetAllowedErrors();

        LastStep = exponential?.TryStep(y, allowed, ExponentialStepCost * ode.NextStep, longest) ?? 0;
        HasCurve = LastStep == 0;
        if (HasCurve)
        {
            LastStep = ode.Step(y, allowed, longest);
        }
        else
        {
            ode.Restart();
        }

        if (LastStep == 0)
        {
            return false;
        }

        curveIsCurrent = false;
        if (loop.Plant.Limits.Any && sampled is null)
        {
            Limits.Along(Curve, input);
        }

        history?.Add(ode, Time, LastStep);
        Time = LastStep >= end - Time ? end : Time + LastStep;
        EndedAtEvent = IsDue(nextEvent);
        if (EndedAtEvent)
        {
            HandleDueInputs();
            ode.Restart();
        }

        Measure();
        return Spans.AllFinite(y) && Distance < EscapeDistance;
    }

    /// <summary>Steps up to a time, within a budget. Returns false if the run blows up, chatters or uses it up.</summary>
    public bool AdvanceTo(double time, ref int stepsLeft, CancellationToken cancellation)
    {
        // A run that takes this many steps without moving a thousandth of its distance chatters.
        const int ChatterSteps = 20_000;
        double[] mark = [.. scaled];
        for (int stepsNearMark = 0; Time < time; stepsNearMark++)
        {
            cancellation.ThrowIfCancellationRequested();
            if (--stepsLeft < 0 || stepsNearMark > ChatterSteps || !Step(time))
            {
                return false;
            }

            if (DistanceFrom(mark) >= LeastMove * Distance)
            {
                scaled.CopyTo(mark, 0);
                stepsNearMark = 0;
            }
        }

        return true;
    }

    /// <summary>The largest change of z since it had other values.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double DistanceFrom(double[] earlier)
    {
        double largest = 0;
        for (int i = 0; i < n; i++)
        {
            largest = Math.Max(largest, Math.Abs(scaled[i] - earlier[i]));
        }

        return largest;
    }

    /// <summary>Goes on from another state, cost and time.</summary>
    public void JumpTo(ReadOnlySpan<double> state, double cost, double time)
    {
        state.CopyTo(y);
        y[n] = cost;
        Time = time;
        HasCurve = false;
        ode.Restart();
        Measure();
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Rate(ReadOnlySpan<double> point, Span<double> rate)
    {
        UpdateInput(point);
        rate[n] = loop.Model(sampled ?? point[..n], input, rate[..n]);
        if (history is not null)
        {
            rate[n + 1] = 1;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void UpdateInput(ReadOnlySpan<double> point)
    {
        if (loop.IsInstant)
        {
            ApplyPolicy(point[..n], input);
        }
        else if (history is not null && FeedbackHasArrived)
        {
            Span<double> past = stackalloc double[n];
            history.Delayed(point[n + 1], point[..n], past);
            ApplyPolicy(past, input);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void ApplyPolicy(ReadOnlySpan<double> state, Span<double> result)
    {
        result.Clear();
        loop.Policy(state, result);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private double NextEvent()
    {
        if (loop.Period is not double period)
        {
            return FeedbackHasArrived ? double.PositiveInfinity : loop.Delay;
        }

        double nextSample = samplesTaken * period;
        return inputsUnderWay.Count == 0 ? nextSample : Math.Min(nextSample, inputsUnderWay.Peek().Time);
    }

    private bool IsDue(double moment) => Time >= moment * (1 - 2 * SameMoment);

    // Steps longer than the delay rest on a guess at their own course, which holds only while the state changes little.
    private double LongestDelayedStep() =>
        history is null ? double.PositiveInfinity : Math.Max(loop.Delay, 0.05 / linear.DecayRate);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void HandleDueInputs()
    {
        if (loop.Period is not double period)
        {
            return;
        }

        if (IsDue(samplesTaken * period))
        {
            double[] command = loop.Delay == 0 ? input : new double[input.Length];
            ApplyPolicy(State, command);
            inputsUnderWay.Enqueue((samplesTaken * period + loop.Delay, command));
            samplesTaken++;
            State[..(sampled?.Length ?? 0)].CopyTo(sampled);
        }

        while (inputsUnderWay.Count > 0 && IsDue(inputsUnderWay.Peek().Time))
        {
            inputsUnderWay.Dequeue().Input.CopyTo(input, 0);
        }

        if (sampled is not null && loop.Plant.Limits.Any)
        {
            Limits.At(sampled, input);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Measure()
    {
        linear.Scale(y, scaled);
        Distance = Spans.MaxAbs(scaled);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SetAllowedErrors()
    {
        // Near the depth, the states have few digits left, and rounding shows in every rate.
        double noise = NoiseOverDepth * linear.Depth;
        double distance = Math.Max(Distance, linear.Depth);
        for (int i = 0; i < n; i++)
        {
            // The late part of a run adds little to its cost, and needs less accuracy than the early part.
            double error = tolerance * Math.Max(startDistance, Math.Abs(scaled[i]));
            allowed[i] = linear.Units[i] * Math.Max(noise, Math.Min(error, maxRelativeError * distance));
        }

        double costAccuracy = Math.Max(tolerance, noise / Math.Max(startDistance, distance));
        allowed[n] = costAccuracy * (costScale + Math.Abs(Cost));
        if (history is not null)
        {
            allowed[n + 1] = tolerance / linear.FastestRate;
        }
    }
}
