using RkhsPi.Numerics;

namespace RkhsPi.Simulations;

/// <summary>The recent course of a run, for continuous feedback that acts on a delayed state.</summary>
internal sealed class StateHistory(int size, double delay)
{
    private readonly List<(double Start, double Length, StepCurve Curve)> steps = [];
    private readonly double[] latest = new double[size];
    private readonly double[] latestSlope = new double[size];
    private double latestTime;

    /// <summary>
    /// Takes in the step that the integrator has just made, and forgets those that are no longer needed.
    /// </summary>
    public void Add(Ode ode, double start, double length)
    {
        // The slope at the end of the step is read off this last share of it.
        const double Sliver = 1e-4;

        StepCurve curve = new(size);
        ode.DescribeLastStep(curve);
        steps.Add((start, length, curve));
        latestTime = start + length;
        curve.At(1, latest);
        for (int i = 0; i < size; i++)
        {
            latestSlope[i] = (latest[i] - curve.At(i, 1 - Sliver)) / (Sliver * length);
        }

        int needed = steps.FindIndex(step => step.Start + step.Length >= latestTime - delay);
        steps.RemoveRange(0, Math.Max(0, needed));
    }

    /// <summary>Writes the state one delay before a time, at which the state is the given one.</summary>
    public void Delayed(double time, ReadOnlySpan<double> present, Span<double> past)
    {
        double then = time - delay;
        if (then > latestTime)
        {
            WithinOpenStep(time - latestTime, then - latestTime, present, past);
            return;
        }

        int index = 0;
        while (index + 1 < steps.Count && steps[index + 1].Start <= then)
        {
            index++;
        }

        (double start, double length, StepCurve curve) = steps[index];
        curve.At((then - start) / length, past);
    }

    // A step longer than the delay needs its own course. That is taken as the parabola that ends at the present state.
    private void WithinOpenStep(double elapsed, double wanted, ReadOnlySpan<double> present, Span<double> past)
    {
        double share = wanted / elapsed;
        for (int i = 0; i < size; i++)
        {
            double bend = present[i] - latest[i] - elapsed * latestSlope[i];
            past[i] = latest[i] + wanted * latestSlope[i] + share * share * bend;
        }
    }
}
