using System.Runtime.CompilerServices;

namespace RkhsPi.Numerics;

/// <summary>
/// Work that splits into independent items. Other threads run a copy of it, so it must not change itself.
/// </summary>
internal interface IJob
{
    void Run(int item);
}

/// <summary>Work that splits into independent items, and runs at any vector width.</summary>
internal interface ISimdJob
{
    void Run<T>(int item)
        where T : unmanaged, ILanes<T>;
}

/// <summary>
/// Spreads the items of a job over the cores. It stands in for Parallel.For, which allocates on every call and takes
/// longer to start than a small Gram block takes to compute. One job is shared at a time; any other runs on its caller.
/// Items see the caller's AsyncLocal values and culture. If several throw, the caller gets the first item's exception.
/// </summary>
internal static class Workers
{
    // This many floating-point operations take about 130 µs. Waking a thread made a batch of 53 µs take 77.
    private const double WorthSharing = 1.5e7;

    // A helper that is still awake joins within a few microseconds.
    private const double WorthSharingInBurst = 4e5;

    /// <summary>
    /// Runs every item of a job, which takes about the given number of floating-point operations in all.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Run<TJob>(TJob job, int count, double flops)
        where TJob : struct, IJob
    {
        bool isWorthSharing = flops >= WorthSharing || (flops >= WorthSharingInBurst && Burst.IsOpen);
        int threads = isWorthSharing ? Math.Min(Compute.Threads, count) : 1;
        if (threads > 1 && WorkerPool.TryReserve())
        {
            HeapCopy<TJob>.Share(job, count, threads);
            return;
        }

        for (int item = 0; item < count; item++)
        {
            job.Run(item);
        }
    }

    /// <summary>Runs every item of a job at the given vector width.</summary>
    public static void Run<TJob>(TJob job, int count, int vectorBits, double flops)
        where TJob : struct, ISimdJob => Run(new AtWidth<TJob>(job, vectorBits), count, flops);

    /// <summary>Calls an action for each item, on all cores if that is allowed.</summary>
    public static void For(int count, bool parallel, Action<int> action) =>
        Run(new ActionJob(action), count, parallel ? WorthSharing : 0);

    /// <summary>Calls an action with the start and end of each run of at most <paramref name="size"/> items.</summary>
    public static void ForRanges(int count, int size, bool parallel, Action<int, int> action) =>
        Run(new RangeJob(count, size, action), (count + size - 1) / size, parallel ? WorthSharing : 0);

    private readonly struct ActionJob(Action<int> action) : IJob
    {
        public void Run(int item) => action(item);
    }

    private readonly struct RangeJob(int count, int size, Action<int, int> action) : IJob
    {
        public void Run(int item) => action(item * size, Math.Min(count, (item + 1) * size));
    }

    private readonly struct AtWidth<TJob>(TJob job, int vectorBits) : IJob
        where TJob : struct, ISimdJob
    {
        public void Run(int item)
        {
            switch (vectorBits)
            {
                case 512:
                    job.Run<Lanes512>(item);
                    break;
                case 256:
                    job.Run<Lanes256>(item);
                    break;
                case 128:
                    job.Run<Lanes128>(item);
                    break;
                default:
                    job.Run<Lanes64>(item);
                    break;
            }
        }
    }

    // The runtime allows no thread to read references from another's stack, so a shared job moves to the heap.
    // One copy per type of job is enough, since only the thread that has reserved the pool writes it.
    private sealed class HeapCopy<TJob> : IJob
        where TJob : struct, IJob
    {
        private static HeapCopy<TJob>? instance;

        private TJob job;

        /// <summary>Runs the job on the pool, which the caller has reserved, and releases the pool.</summary>
        public static void Share(in TJob job, int count, int threads)
        {
            try
            {
                instance ??= new HeapCopy<TJob>();
                instance.job = job;
                WorkerPool.Run(instance, count, threads);
            }
            finally
            {
                instance?.job = default;
                WorkerPool.Release();
            }
        }

        public void Run(int item) => job.Run(item);
    }
}
