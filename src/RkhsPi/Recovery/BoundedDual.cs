using RkhsPi.Numerics;

namespace RkhsPi.Recovery;

/// <summary>
/// Finds multipliers μ that put z = free + S μ within its bounds, where μᵢ &gt; 0 only if zᵢ is at its lower bound and
/// μᵢ &lt; 0 only at its upper one. This is an active-set method in the manner of non-negative least squares: take in
/// the worst bound, and let go of any whose multiplier would change sign.
/// </summary>
internal sealed class BoundedDual
{
    // A bound that is broken by less than this share of the size of the data is broken by rounding.
    private const double RelativeTolerance = 1e-12;

    // A bound seldom enters more than once. The limit only ends a cycle that rounding errors could cause.
    private const int EntriesPerBound = 3;
    private const int SpareEntries = 10;

    private readonly DenseView schur;
    private readonly double[] leastPivots;
    private readonly double[] free;
    private readonly BoundList bounds;
    private readonly double[] multipliers;
    private readonly List<ActiveBound> active = [];

    // The Cholesky factor of the active bounds' part of S.
    private readonly DenseView factor;

    /// <summary>Takes S in its upper triangle, and the least pivot that each of its rows is trusted with.</summary>
    public BoundedDual(DenseView schur, double[] leastPivots, double[] free, BoundList bounds)
    {
        this.schur = schur;
        this.leastPivots = leastPivots;
        this.free = free;
        this.bounds = bounds;
        factor = DenseView.Allocate(free.Length, free.Length);
        multipliers = new double[free.Length];
        for (int i = 0; i < free.Length; i++)
        {
            schur[i, i] += leastPivots[i];
            for (int j = 0; j < i; j++)
            {
                schur[i, j] = schur[j, i];
            }
        }
    }

    public double[] Solve(CancellationToken cancellation)
    {
        double tolerance = RelativeTolerance * Math.Max(bounds.Scale, Spans.MaxAbs(free));
        for (int entry = 0; entry < EntriesPerBound * free.Length + SpareEntries; entry++)
        {
            cancellation.ThrowIfCancellationRequested();
            if (WorstBrokenBound(tolerance) is not { } entering)
            {
                break;
            }

            active.Add(entering);
            RefactorFrom(active.Count - 1);
            while (StepAndRelease() is int released)
            {
                RefactorFrom(released);
            }
        }

        return multipliers;
    }

    private ActiveBound? WorstBrokenBound(double tolerance)
    {
        double[] values = [.. free];
        foreach (ActiveBound bound in active)
        {
            Spans.AddScaled(multipliers[bound.Index], schur.Row(bound.Index), values);
        }

        ActiveBound? worst = null;
        double largest = tolerance;
        for (int i = 0; i < values.Length; i++)
        {
            double violation = bounds.Violation(i, values[i]);
            bool canEnter = multipliers[i] == 0 && leastPivots[i] > 0;
            if (canEnter && violation > largest)
            {
                largest = violation;
                worst = new ActiveBound(i, IsLower: values[i] < bounds.Lower[i]);
            }
        }

        return worst;
    }

    // Moves toward the multipliers that meet the active bounds exactly. Returns the position of a bound let go on the
    // way.
    private int? StepAndRelease()
    {
        double[] goal = [.. active.Select(bound => bounds.Limit(bound.Index, bound.IsLower) - free[bound.Index])];
        Dense.SolveFactored(factor.Block(0, 0, goal.Length, goal.Length), goal);
        double length = 1;
        int? released = null;
        for (int k = 0; k < goal.Length; k++)
        {
            double now = multipliers[active[k].Index];
            bool changesSign = active[k].IsLower ? goal[k] < 0 : goal[k] > 0;
            double lengthToZero = now / (now - goal[k]);
            if (changesSign && lengthToZero < length)
            {
                length = lengthToZero;
                released = k;
            }
        }

        for (int k = 0; k < goal.Length; k++)
        {
            int index = active[k].Index;
            multipliers[index] += length * (goal[k] - multipliers[index]);
        }

        if (released is int position)
        {
            multipliers[active[position].Index] = 0;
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

            double pivot = schur[index, index] - Spans.Dot(column, column);
            factor[k, k] = Math.Sqrt(Math.Max(pivot, leastPivots[index]));
        }
    }

    private readonly record struct ActiveBound(int Index, bool IsLower);
}
