using RkhsPi.Kernels;
using RkhsPi.Numerics;

namespace RkhsPi.Recovery;

/// <summary>
/// Greedy optimal recovery: it adds one equation at a time, where the relative residual is largest.
/// The exact rule looks at every candidate in every step, which streams a candidates × centers matrix each time.
/// The pooled rule runs the same steps on a small pool, takes a block of centers from it, and then draws a new pool.
/// All its heavy work is matrix products.
/// </summary>
internal sealed class GreedyRecovery
{
    // A block takes at most a quarter of its pool, so that its last center still has a choice.
    private const int PoolPerCenter = 4;
    private const int SmallestPool = 256;
    private const int SmallestBlock = 24;
    private const int LargestBlock = NewtonBasis.LargestPool / PoolPerCenter;

    // A pool that runs dry after this small a part of its block shows that the kernel has little left to offer.
    private const int DryBlockDivisor = 16;

    private readonly Kernel kernel;
    private readonly GreedyCandidates candidates;
    private readonly int maxCenters;
    private readonly NewtonBasis newton;
    private readonly List<int> chosen = [];
    private readonly List<double> history = [];

    /// <param name="kernel">The kernel.</param>
    /// <param name="candidates">The equations to choose from.</param>
    /// <param name="required">At most one functional that the result must send to zero.</param>
    /// <param name="maxCenters">The most candidates to choose.</param>
    /// <param name="arena">Lends the storage.</param>
    /// <param name="shift">The relative size of the rounding errors that the result must stand.</param>
    public GreedyRecovery(
        Kernel kernel,
        GreedyCandidates candidates,
        FunctionalTable required,
        int maxCenters,
        DenseArena arena,
        double shift = LinearRecovery.RoundingShift)
    {
        this.kernel = kernel;
        this.candidates = candidates;
        this.maxCenters = Math.Min(maxCenters, candidates.Count);
        Centers = required;
        newton = new NewtonBasis(kernel, required, required.Count + this.maxCenters, arena, shift);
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
    public FunctionalTable Centers { get; private set; }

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
        PoolDrawer drawer = new(candidates, Tolerance, seed);
        KernelExpansion function = Function();
        while (chosen.Count < maxCenters)
        {
            // The residual changes less from center to center as they grow in number, so the blocks grow too.
            int before = chosen.Count;
            int block = Math.Clamp(before / 2, SmallestBlock, LargestBlock);
            int[] pool = drawer.Draw(function, Math.Max(SmallestPool, PoolPerCenter * block));
            bool ranDry = Extend(pool, candidates.Select(pool), Math.Min(block, maxCenters - before), pooled: true);
            for (int k = 0; k < pool.Length; k++)
            {
                if (!newton.CanAdd(k))
                {
                    drawer.Retire(pool[k]);
                }
            }

            function = Function();
            int added = chosen.Count - before;
            if (added == 0 || (ranDry && added <= block / DryBlockDivisor))
            {
                break;
            }
        }

        return function;
    }

    private KernelExpansion Function() => new(kernel, Centers.Scale(Weights()));

    // Takes up to the wanted number of centers from a pool. Returns whether the kernel had nothing more to offer there.
    private bool Extend(int[] indices, GreedyCandidates pool, int wanted, bool pooled)
    {
        newton.Attach(Centers, pool, wanted, pooled);
        List<int> taken = [];
        bool ranDry = false;
        while (taken.Count < wanted)
        {
            Cancellation.ThrowIfCancellationRequested();
            (int worst, double residual) = newton.Worst();
            ranDry = worst < 0;
            if (ranDry || residual <= Tolerance)
            {
                break;
            }

            newton.Add(worst);
            taken.Add(worst);
            chosen.Add(indices[worst]);
            history.Add(residual);
            if (!pooled || taken.Count == wanted)
            {
                Progress?.Invoke(chosen.Count, residual);
            }
        }

        int[] rows = [.. taken];
        newton.CompleteFactor(rows);
        Centers = Centers.Concat(pool.Functionals.Select(rows));
        return ranDry;
    }
}
