using System.Runtime.CompilerServices;

namespace RkhsPi.Problems;

/// <summary>
/// The limits that states must keep. Passing one is measured as a share of its distance from the set-point.
/// </summary>
internal sealed class StateLimits
{
    /// <summary>A run keeps a limit if it passes it by no more than this share.</summary>
    public const double Tolerance = 1e-3;

    public StateLimits(Box? limits, double[] setpoint)
    {
        int n = setpoint.Length;
        Lower = limits?.Lower.ToArray() ?? [.. Enumerable.Repeat(double.NegativeInfinity, n)];
        Upper = limits?.Upper.ToArray() ?? [.. Enumerable.Repeat(double.PositiveInfinity, n)];
        Bound At(int i, double limit) => new(i, limit, limit - setpoint[i]);
        IEnumerable<Bound> sides = Enumerable.Range(0, n).SelectMany(i => new[] { At(i, Lower[i]), At(i, Upper[i]) });
        Bounds = [.. sides.Where(bound => double.IsFinite(bound.Value))];
    }

    /// <summary>The lower limit of each state, infinite where there is none.</summary>
    public double[] Lower { get; }

    public double[] Upper { get; }

    /// <summary>The finite limits.</summary>
    public Bound[] Bounds { get; }

    public bool Any => Bounds.Length > 0;

    /// <summary>The largest share by which a state passes a limit. It is negative inside all of them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Excess(ReadOnlySpan<double> state)
    {
        double excess = double.NegativeInfinity;
        foreach (Bound bound in Bounds)
        {
            excess = Math.Max(excess, (state[bound.State] - bound.Value) / bound.Offset);
        }

        return excess;
    }

    /// <summary>One limit of one state.</summary>
    /// <param name="State">The state's index.</param>
    /// <param name="Value">The limit.</param>
    /// <param name="Offset">Its distance from the set-point, which is negative for a lower limit.</param>
    internal readonly record struct Bound(int State, double Value, double Offset);
}
