using System.Runtime.CompilerServices;
using RkhsPi.Feedback;
using RkhsPi.Numerics;
using RkhsPi.Problems;

namespace RkhsPi.Simulations;

/// <summary>The largest excess over a <see cref="Limit"/> along one accurate run, between its steps too.</summary>
internal sealed class LimitWatch
{
    // A step covers up to half a radian of a swing, so this many points find a peak to a ten-thousandth of its height.
    private const int Points = 16;
    private const double Negligible = 1e-6;

    private readonly Loop loop;
    private readonly LimitSet limits;

    public LimitWatch(Loop loop, ReadOnlySpan<double> start)
    {
        this.loop = loop;
        limits = loop.Plant.Limits;
        Excess = limits.Excess(start, [], out int nearest);
        Nearest = nearest;
    }

    public double Excess { get; private set; }

    /// <summary>The index of the limit that has it.</summary>
    public int Nearest { get; private set; }

    /// <summary>Takes in a step. Under continuous feedback, this overwrites the input.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Along(StepCurve curve, Span<double> input)
    {
        double first = At(curve, 0, input);
        double middle = At(curve, 0.5, input);
        double last = At(curve, 1, input);

        // Three points mostly show that the step stays below the largest excess so far.
        double highest = Math.Max(middle, Math.Max(first, last)) + Math.Abs(2 * middle - first - last);
        bool isBelow = highest < Excess + Negligible && !limits.AnyTouched;
        for (int k = 1; k < Points && !isBelow; k++)
        {
            At(curve, (double)k / Points, input);
        }
    }

    /// <summary>Takes in one moment, and returns its excess.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double At(ReadOnlySpan<double> state, ReadOnlySpan<double> input)
    {
        double excess = limits.Excess(state, input, out int nearest);
        if (excess > Excess)
        {
            (Excess, Nearest) = (excess, nearest);
        }

        return excess;
    }

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double At(StepCurve curve, double share, Span<double> input)
    {
        Span<double> state = stackalloc double[loop.Plant.N];
        curve.At(share, state);
        if (limits.AnyMixed && loop.IsInstant)
        {
            input.Clear();
            loop.Policy(state, input);
        }

        return At(state, input);
    }
}
