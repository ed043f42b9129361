using System.Runtime.CompilerServices;

namespace RkhsPi.Problems;

/// <summary>The limits that a run must keep, besides each input's own range, which <see cref="InputLaw"/> holds.</summary>
internal sealed class LimitSet
{
    public LimitSet(ControlProblem problem, double[] setpoint)
    {
        int n = setpoint.Length;
        Lower = problem.StateLimits?.Lower.ToArray() ?? [.. Enumerable.Repeat(double.NegativeInfinity, n)];
        Upper = problem.StateLimits?.Upper.ToArray() ?? [.. Enumerable.Repeat(double.PositiveInfinity, n)];
        StateBound Bound(int i, string sign, double end) =>
            new(Invariant($"{problem.StateNames[i]} {sign} {end:G6}"), i, end, end - setpoint[i]);
        Bounds =
        [
            .. from i in Enumerable.Range(0, n)
               from side in new[] { (Sign: ">=", End: Lower[i]), (Sign: "<=", End: Upper[i]) }
               where double.IsFinite(side.End)
               select Bound(i, side.Sign, side.End),
        ];
        All = [.. Bounds];
    }

    public Limit[] All { get; }

    /// <summary>Those that bound one state.</summary>
    public StateBound[] Bounds { get; }

    /// <summary>The lower bound of each state, infinite where there is none.</summary>
    public double[] Lower { get; }

    public double[] Upper { get; }

    public bool Any => All.Length > 0;

    /// <summary>The index of the limit with the largest excess. </summary>
    public int Nearest(ReadOnlySpan<double> state, ReadOnlySpan<double> input)
    {
        int nearest = 0;
        for (int k = 1; k < All.Length; k++)
        {
            nearest = All[k].Excess(state, input) > All[nearest].Excess(state, input) ? k : nearest;
        }

        return nearest;
    }

    /// <summary>The largest excess over a limit. It is negative inside all of them.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Excess(ReadOnlySpan<double> state, ReadOnlySpan<double> input)
    {
        double excess = double.NegativeInfinity;
        foreach (Limit limit in All)
        {
            excess = Math.Max(excess, limit.Excess(state, input));
        }

        return excess;
    }
}
