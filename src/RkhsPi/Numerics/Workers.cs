using System.Diagnostics;
using System.Runtime.CompilerServices;
using System.Runtime.ExceptionServices;

namespace RkhsPi.Numerics;

/// <summary>
/// Spreads the items of a job over the cores. It stands in for Parallel.For, which allocates on every call and takes
/// longer to start than a small Gram block takes to compute. One job runs at a time; any other runs on its caller.
/// </summary>
internal static unsafe class Workers
{
    // Below this many floating-point operations, waking a second thread costs more than it saves.
    private const double WorthSharing = 4e5;

    private static readonly List<Worker> Pool = [];
    private static int busy, open, active, generation, next, itemCount, helpers;
    private static void* job;
    private static delegate*<void*, int, void> invoke;
    private static ExceptionDispatchInfo? failure;

    /// <summary>Runs every item of a job at the given vector width.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Run<TJob>(TJob work, int count, int vectorBits, double flops)
        where TJob : struct, ISimdJob, allows ref struct
    {
        delegate*<void*, int, void> body = vectorBits switch
        {
            512 => &Invoke<TJob, Lanes512>,
            256 => &Invoke<TJob, Lanes256>,
            128 => &Invoke<TJob, Lanes128>,
            _ => &Invoke<TJob, Lanes64>,
        };

        // The job lives on this stack until every item is done, so its address is stable.
        void* state = Unsafe.AsPointer(ref work);
        if (count > 1 && flops >= WorthSharing && Compute.Threads > 1 && Interlocked.CompareExchange(ref busy, 1, 0) == 0)
        {
            Share(body, state, count);
            return;
        }

        for (int item = 0; item < count; item++)
        {
            body(state, item);
        }
    }

    /// <summary>Calls an action for each item, on all cores if that is allowed.</summary>
    public static void For(int count, bool parallel, Action<int> action) => Run(new ActionJob(action), count, 64, parallel ? WorthSharing : 0);

    /// <summary>Calls an action with the start and end of each run of at most <paramref name="size"/> items.</summary>
    public static void ForRanges(int count, int size, bool parallel, Action<int, int> action) =>
        For((count + size - 1) / size, parallel, item => action(item * size, Math.Min(count, (item + 1) * size)));

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Invoke<TJob, T>(void* state, int item)
        where TJob : struct, ISimdJob, allows ref struct
        where T : unmanaged, ILanes<T> => Unsafe.AsRef<TJob>(state).Run<T>(item);

    private static void Share(delegate*<void*, int, void> body, void* state, int count)
    {
        try
        {
            helpers = Math.Min(Compute.Threads, count) - 1;
            while (Pool.Count < helpers)
            {
                Pool.Add(new Worker(Pool.Count));
            }

            job = state;
            invoke = body;
            (itemCount, next, failure) = (count, 0, null);
            Volatile.Write(ref open, 1);
            Interlocked.Increment(ref generation);
            for (int i = 0; i < helpers; i++)
            {
                Pool[i].Wake();
            }

            Drain();
            Interlocked.Exchange(ref open, 0);
            for (SpinWait spin = default; Volatile.Read(ref active) != 0;)
            {
                spin.SpinOnce(sleep1Threshold: -1);
            }

            failure?.Throw();
        }
        finally
        {
            Volatile.Write(ref busy, 0);
        }
    }

    private static void Drain()
    {
        try
        {
            for (int item; Volatile.Read(ref failure) is null && (item = Interlocked.Increment(ref next) - 1) < itemCount;)
            {
                invoke(job, item);
            }
        }
        catch (Exception exception)
        {
            Interlocked.CompareExchange(ref failure, ExceptionDispatchInfo.Capture(exception), null);
        }
    }

    private readonly struct ActionJob(Action<int> action) : ISimdJob
    {
        public void Run<T>(int item)
            where T : unmanaged, ILanes<T> => action(item);
    }

    private sealed class Worker
    {
        private readonly object gate = new();
        private readonly int index;
        private int asleep;

        public Worker(int index)
        {
            this.index = index;
            new Thread(Loop) { IsBackground = true, Name = "RkhsPi worker" }.UnsafeStart();
        }

        public void Wake()
        {
            if (Volatile.Read(ref asleep) != 0)
            {
                lock (gate)
                {
                    Monitor.Pulse(gate);
                }
            }
        }

        private void Loop()
        {
            while (true)
            {
                int seen = Volatile.Read(ref generation);
                Interlocked.Increment(ref active);
                bool wanted = Volatile.Read(ref open) != 0 && index < helpers;
                if (wanted)
                {
                    Drain();
                }

                Interlocked.Decrement(ref active);
                AwaitJobAfter(seen, spin: index < helpers);
            }
        }

        private void AwaitJobAfter(int seen, bool spin)
        {
            // Jobs come in bursts, so spin for half a millisecond before sleeping.
            long until = Stopwatch.GetTimestamp() + (spin ? Stopwatch.Frequency / 2000 : 0);
            while (Volatile.Read(ref generation) == seen && Stopwatch.GetTimestamp() < until)
            {
                Thread.SpinWait(8);
            }

            lock (gate)
            {
                Interlocked.Exchange(ref asleep, 1);
                while (Volatile.Read(ref generation) == seen)
                {
                    Monitor.Wait(gate);
                }

                Volatile.Write(ref asleep, 0);
            }
        }
    }
}
