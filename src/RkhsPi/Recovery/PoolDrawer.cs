using System.Runtime.CompilerServices;
using MathNet.Numerics.Statistics;
using RkhsPi.Numerics;

namespace RkhsPi.Recovery;

/// <summary>
/// Draws the pools of the pooled greedy rule. Each time it measures the residual of a rotating share of the candidates,
/// and of the worst ones from last time.
/// </summary>
internal sealed class PoolDrawer
{
    // A share is several pools' worth, so that the worst of it are bad, and large enough that few blocks see all
    // candidates.
    private const int LeastShare = 2048;
    private const int MostShares = 64;

    private readonly GreedyCandidates candidates;
    private readonly double tolerance;
    private readonly int[] order;
    private readonly bool[] spent;
    private int cursor;
    private int[] worstSoFar = [];

    public PoolDrawer(GreedyCandidates candidates, double tolerance, int seed)
    {
        this.candidates = candidates;
        this.tolerance = tolerance;
        spent = new bool[candidates.Count];
        order = [.. Enumerable.Range(0, candidates.Count)];
        new Random(seed).Shuffle(order);
    }

    /// <summary>The candidates of the next pool, for the function that meets the equations chosen so far.</summary>
    public int[] Draw(KernelExpansion function, int size)
    {
        int share = Math.Min(order.Length, Math.Max(LeastShare, order.Length / MostShares));
        int[] watched = Available([.. NextShare(share), .. worstSoFar]);
        double[] residuals = candidates.Residuals(function, watched);
        if (Spans.MaxAbs(residuals) <= tolerance && share < order.Length)
        {
            // The selection is about to end, and only all candidates can say so.
            watched = Available(order);
            residuals = candidates.Residuals(function, watched);
        }

        // The worst candidates crowd into a few spots, so half of the pool is drawn at random to cover the rest.
        (worstSoFar, double[] worstResiduals) = Worst(watched, residuals, size);
        return Available([.. Worst(worstSoFar, worstResiduals, size / 2).Indices, .. watched], size);
    }

    /// <summary>Keeps a candidate out of all later pools.</summary>
    public void Retire(int candidate) => spent[candidate] = true;

    // The candidates with the largest residuals, in no order. NaN counts as large.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static (int[] Indices, double[] Residuals) Worst(int[] indices, double[] residuals, int count)
    {
        if (count >= indices.Length)
        {
            return (indices, residuals);
        }

        double[] negated = new double[residuals.Length];
        for (int k = 0; k < negated.Length; k++)
        {
            negated[k] = -Math.Abs(residuals[k]).OrInfinity();
        }

        double threshold = -ArrayStatistics.OrderStatisticInplace(negated, count);
        int[] worst = new int[count];
        double[] theirResiduals = new double[count];
        for (int k = 0, found = 0; found < count; k++)
        {
            if (!(Math.Abs(residuals[k]) < threshold))
            {
                worst[found] = indices[k];
                theirResiduals[found] = residuals[k];
                found++;
            }
        }

        return (worst, theirResiduals);
    }

    private int[] NextShare(int size)
    {
        int[] share = new int[size];
        int beforeWrap = Math.Min(size, order.Length - cursor);
        order.AsSpan(cursor, beforeWrap).CopyTo(share);
        order.AsSpan(0, size - beforeWrap).CopyTo(share.AsSpan(beforeWrap));
        cursor = (cursor + size) % order.Length;
        return share;
    }

    // The first candidates of a list that can still be chosen. Each is marked for a moment, which leaves out repeats.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private int[] Available(int[] list, int most = int.MaxValue)
    {
        int[] result = new int[Math.Min(most, list.Length)];
        int count = 0;
        for (int k = 0; k < list.Length && count < result.Length; k++)
        {
            if (!spent[list[k]])
            {
                spent[list[k]] = true;
                result[count++] = list[k];
            }
        }

        for (int k = 0; k < count; k++)
        {
            spent[result[k]] = false;
        }

        return result[..count];
    }
}
