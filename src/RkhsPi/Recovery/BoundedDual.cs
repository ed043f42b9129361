using RkhsPi.Numerics;

namespace RkhsPi.Recovery;

/// <summary>
/// Finds multipliers μ that put z = free + S μ within its bounds, where μᵢ &gt; 0 only if zᵢ is at its lower bound and
/// μᵢ &lt; 0 only at its upper one. This is an active-set method in the manner of non-negative least squares: take in
/// the worst bound, and let go of any whose multiplier would change sign.
/// </summary>
internal sealed class BoundedDual
{
    private readonly DenseView schur, factor;
    private readonly double[] floor, free, multipliers;
    private readonly BoundList bounds;
    private readonly List<(int Index, int Sign)> active = [];

    /// <summary>Takes S in its upper triangle, and the least pivot that each of its rows is trusted with.</summary>
    public BoundedDual(DenseView schur, double[] floor, double[] free, BoundList bounds)
    {
        (this.schur, this.floor, this.free, this.bounds) = (schur, floor, free, bounds);
        (factor, multipliers) = (DenseView.Allocate(free.Length, free.Length), new double[free.Length]);
        for (int i = 0; i < free.Length; i++)
        {
            schur[i, i] += floor[i];
            for (int j = 0; j < i; j++)
            {
                schur[i, j] = schur[j, i];
            }
        }
    }

    public double[] Solve(CancellationToken cancellation)
    {
        double tolerance = 1e-12 * Math.Max(bounds.Scale, Spans.MaxAbs(free));
        for (int pass = 0; pass < 3 * free.Length + 10; pass++)
        {
            cancellation.ThrowIfCancellationRequested();
            double[] values = [.. free];
            foreach ((int index, _) in active)
            {
                Spans.AddScaled(multipliers[index], schur.Row(index), values);
            }

            (double worst, int entering) = (tolerance, -1);
            for (int i = 0; i < values.Length; i++)
            {
                double violation = Math.Max(bounds.Lower[i] - values[i], values[i] - bounds.Upper[i]);
                if (violation > worst && multipliers[i] == 0 && floor[i] > 0)
                {
                    (worst, entering) = (violation, i);
                }
            }

            if (entering < 0)
            {
                break;
            }

            active.Add((entering, values[entering] < bounds.Lower[entering] ? 1 : -1));
            RefactorFrom(active.Count - 1);
            while (StepAndRelease() is int released)
            {
                RefactorFrom(released);
            }
        }

        return multipliers;
    }

    // Moves toward the multipliers that meet the active bounds exactly. Returns the position of a bound let go on the way.
    private int? StepAndRelease()
    {
        double[] goal = [.. active.Select(bound => (bound.Sign > 0 ? bounds.Lower : bounds.Upper)[bound.Index] - free[bound.Index])];
        DenseView u = factor.Block(0, 0, goal.Length, goal.Length);
        Dense.SolveTransposed(u, goal);
        Dense.Solve(u, goal);
        double length = 1;
        int? released = null;
        for (int k = 0; k < goal.Length; k++)
        {
            double now = multipliers[active[k].Index];
            if (goal[k] * active[k].Sign < 0 && now / (now - goal[k]) < length)
            {
                (length, released) = (now / (now - goal[k]), k);
            }
        }

        for (int k = 0; k < goal.Length; k++)
        {
            ref double multiplier = ref multipliers[active[k].Index];
            multiplier = k == released ? 0 : multiplier + length * (goal[k] - multiplier);
        }

        if (released is int position)
        {
            active.RemoveAt(position);
        }

        return released;
    }

    private void RefactorFrom(int first)
    {
        for (int k = first; k < active.Count; k++)
        {
            int index = active[k].Index;
            double[] column = [.. active.Take(k).Select(bound => schur[index, bound.Index])];
            Dense.SolveTransposed(factor.Block(0, 0, k, k), column);
            for (int i = 0; i < k; i++)
            {
                factor[i, k] = column[i];
            }

            factor[k, k] = Math.Sqrt(Math.Max(schur[index, index] - Spans.Dot(column, column), floor[index]));
        }
    }
}
