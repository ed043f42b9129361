using System.Runtime.CompilerServices;
using MathNet.Numerics.Statistics;
using RkhsPi.Kernels;
using RkhsPi.Numerics;

namespace RkhsPi.Recovery;

/// <summary>Equations to choose from. The residual of each is measured in its own unit.</summary>
internal sealed record GreedyCandidates(FunctionalTable Functionals, double[] Targets, double[] Units)
{
    public int Count => Targets.Length;

    public GreedyCandidates Select(ReadOnlySpan<int> rows) => new(Functionals.Select(rows), Spans.Gather(Targets, 1, rows), Spans.Gather(Units, 1, rows));

    public GreedyCandidates Concat(GreedyCandidates other) => new(Functionals.Concat(other.Functionals), [.. Targets, .. other.Targets], [.. Units, .. other.Units]);

    /// <summary>The relative residual of each equation.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Residuals(KernelExpansion function)
    {
        double[] residuals = function.Apply(Functionals);
        for (int i = 0; i < residuals.Length; i++)
        {
            residuals[i] = (residuals[i] - Targets[i]) / Units[i];
        }

        return residuals;
    }
}

/// <summary>
/// Greedy optimal recovery: it adds one equation at a time, where the relative residual is largest.
/// The exact rule looks at every candidate in every step, which streams a candidates × centers matrix each time.
/// The pooled rule runs the same steps on a small pool, takes a block of centers from it, and then draws a new pool
/// from a rotating share of the candidates. All its heavy work is matrix products.
/// </summary>
internal sealed class GreedyRecovery
{
    public const int LargestPool = 512;

    private readonly Kernel kernel;
    private readonly GreedyCandidates candidates;
    private readonly FunctionalTable required;
    private readonly List<int> chosen = [];
    private readonly List<double> history = [];
    private readonly bool[] spent;
    private readonly NewtonBasis newton;
    private readonly int maxCenters;

    /// <param name="kernel">The kernel.</param>
    /// <param name="candidates">The equations to choose from.</param>
    /// <param name="required">Functionals that the result must send to zero.</param>
    /// <param name="maxCenters">The most candidates to choose.</param>
    /// <param name="arena">Lends the storage.</param>
    /// <param name="shift">The relative size of the rounding errors that the result must stand.</param>
    public GreedyRecovery(Kernel kernel, GreedyCandidates candidates, FunctionalTable required, int maxCenters, DenseArena arena, double shift = LinearRecovery.RoundingShift)
    {
        (this.kernel, this.candidates, this.required) = (kernel, candidates, required);
        this.maxCenters = Math.Min(maxCenters, candidates.Count);
        spent = new bool[candidates.Count];
        newton = new(kernel, required, required.Count + this.maxCenters, arena, shift);
    }

    /// <summary>Selection stops once no relative residual is larger.</summary>
    public double Tolerance { get; init; }

    /// <summary>Told the number of centers and the latest residual, now and then.</summary>
    public Action<int, double>? Progress { get; init; }

    public CancellationToken Cancellation { get; init; }

    /// <summary>The chosen candidates, in order.</summary>
    public IReadOnlyList<int> Chosen => chosen;

    /// <summary>The relative residual of each center when it was chosen.</summary>
    public IReadOnlyList<double> History => history;

    /// <summary>The required functionals and the chosen ones.</summary>
    public FunctionalTable Centers => required.Concat(candidates.Functionals.Select([.. chosen]));

    /// <summary>The Cholesky factor of their Gram matrix.</summary>
    public DenseView Factor => newton.Factor;

    /// <summary>The weights of their basis functions that meet their equations.</summary>
    public double[] Weights() => newton.Weights();

    /// <summary>Runs the exact rule, and returns the function that meets the chosen equations.</summary>
    public KernelExpansion RunExact()
    {
        Extend([.. Enumerable.Range(0, candidates.Count)], candidates, maxCenters, pooled: false);
        return Function();
    }

    /// <summary>Runs the pooled rule, and returns the function that meets the chosen equations.</summary>
    public KernelExpansion RunPooled(int seed)
    {
        int[] order = [.. Enumerable.Range(0, candidates.Count)], carried = [];
        new Random(seed).Shuffle(order);
        int cursor = 0;
        KernelExpansion function = Function();
        while (chosen.Count < maxCenters)
        {
            int block = Math.Clamp(chosen.Count / 2, 24, LargestPool / 4), poolSize = Math.Max(256, 4 * block);
            int share = Math.Min(order.Length, Math.Max(Math.Max(2048, 3 * poolSize), order.Length / 64));
            int[] watched = Available([.. NextWindow(order, ref cursor, share), .. carried]);
            double[] scores = candidates.Select(watched).Residuals(function);
            if (Spans.MaxAbs(scores) <= Tolerance && share < order.Length)
            {
                watched = Available(order);
                scores = Spans.Gather(candidates.Residuals(function), 1, watched);
            }

            // The worst candidates crowd into a few spots, so half of the pool is drawn at random to cover the rest.
            carried = Worst(watched, scores, poolSize);
            int[] pool = Available([.. Worst(watched, scores, poolSize / 2), .. watched], poolSize);
            int before = chosen.Count, wanted = Math.Min(block, maxCenters - before);
            bool exhausted = Extend(pool, candidates.Select(pool), wanted, pooled: true);
            function = Function();
            if (chosen.Count == before || (exhausted && chosen.Count - before <= block / 16))
            {
                break;
            }
        }

        return function;
    }

    // The candidates with the largest residuals, in no order.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int[] Worst(int[] indices, double[] residuals, int count)
    {
        double[] sizes = new double[residuals.Length];
        for (int k = 0; k < sizes.Length; k++)
        {
            sizes[k] = -Math.Abs(residuals[k]).OrInfinity();
        }

        double least = count >= sizes.Length ? 0 : -ArrayStatistics.OrderStatisticInplace(sizes, count);
        int[] worst = new int[Math.Min(count, sizes.Length)];
        for (int k = 0, found = 0; found < worst.Length; k++)
        {
            if (!(Math.Abs(residuals[k]) < least))
            {
                worst[found++] = indices[k];
            }
        }

        return worst;
    }

    private static int[] NextWindow(int[] order, ref int cursor, int size)
    {
        int[] window = new int[size];
        int head = Math.Min(size, order.Length - cursor);
        order.AsSpan(cursor, head).CopyTo(window);
        order.AsSpan(0, size - head).CopyTo(window.AsSpan(head));
        cursor = (cursor + size) % order.Length;
        return window;
    }

    // The first candidates of a list that can still be chosen, without repeats.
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

    private KernelExpansion Function() => new(kernel, Centers.Scale(Weights()));

    // Takes up to the wanted number of centers from a pool. Returns whether the kernel had nothing more to offer there.
    private bool Extend(int[] indices, GreedyCandidates pool, int wanted, bool pooled)
    {
        newton.Attach(Centers, pool, wanted, pooled);
        bool exhausted = false;
        for (int step = 0; step < wanted && !exhausted; step++)
        {
            Cancellation.ThrowIfCancellationRequested();
            (int best, double score) = newton.Worst();
            exhausted = best < 0;
            if (exhausted || score <= Tolerance)
            {
                break;
            }

            newton.Add(best);
            chosen.Add(indices[best]);
            history.Add(score);
            if (!pooled || step == wanted - 1)
            {
                Progress?.Invoke(chosen.Count, score);
            }
        }

        for (int k = 0; k < indices.Length; k++)
        {
            spent[indices[k]] = !newton.CanAdd(k);
        }

        return exhausted;
    }
}
