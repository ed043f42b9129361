using System.Diagnostics;
using System.Runtime.ExceptionServices;

namespace RkhsPi.Numerics;

/// <summary>
/// The threads behind <see cref="Workers"/>. The caller and its helpers take the items of one job in order.
/// </summary>
internal static class WorkerPool
{
    private static readonly List<Helper> Helpers = [];
    private static readonly Doorbell CallerBell = new();

    // Once the caller runs out of items, the helpers are on their last ones. That wait is mostly shorter than a sleep.
    private static readonly long CallerSpinTicks = Stopwatch.Frequency / 10_000;

    private static int reserved;
    private static IJob? job;
    private static ExecutionContext? callerContext;
    private static int itemCount;
    private static int itemsTaken;
    private static Failure? firstFailure;

    public static bool TryReserve() => Interlocked.CompareExchange(ref reserved, 1, 0) == 0;

    public static void Release()
    {
        job = null;
        callerContext = null;
        firstFailure = null;
        Volatile.Write(ref reserved, 0);
    }

    /// <summary>
    /// Runs a job for the thread that has reserved the pool. It returns or throws only once no item runs.
    /// </summary>
    public static void Run(IJob work, int count, int threads)
    {
        int helperCount = threads - 1;
        while (Helpers.Count < helperCount)
        {
            Helpers.Add(new Helper());
        }

        job = work;
        callerContext = ExecutionContext.Capture();
        itemCount = count;
        itemsTaken = 0;
        for (int i = 0; i < helperCount; i++)
        {
            Helpers[i].Invite();
        }

        RunItems();
        bool interrupted = false;
        for (int i = 0; i < helperCount; i++)
        {
            Helpers[i].Dismiss(ref interrupted);
        }

        if (interrupted)
        {
            // The helpers were still using the caller's memory, so the interrupt is put off until the caller's next
            // wait.
            Thread.CurrentThread.Interrupt();
        }

        firstFailure?.Exception.Throw();
    }

    private static void RunItems()
    {
        while (Volatile.Read(ref firstFailure) is null)
        {
            int item = Interlocked.Increment(ref itemsTaken) - 1;
            if (item >= itemCount)
            {
                return;
            }

            try
            {
                job!.Run(item);
            }
            catch (Exception exception)
            {
                KeepIfFirst(new Failure(item, ExceptionDispatchInfo.Capture(exception)));
            }
        }
    }

    // Every earlier item has been taken and will finish, so the caller sees the same exception as on one thread.
    private static void KeepIfFirst(Failure failure)
    {
        Failure? known = Volatile.Read(ref firstFailure);
        while (known is null || failure.Item < known.Item)
        {
            Interlocked.CompareExchange(ref firstFailure, failure, known);
            known = Volatile.Read(ref firstFailure);
        }
    }

    private sealed record Failure(int Item, ExceptionDispatchInfo Exception);

    private sealed class Helper
    {
        private const int Idle = 0;
        private const int Invited = 1;
        private const int Working = 2;

        // A control loop sends one job per period, and a spin after it is wasted. So outside a burst a helper must earn
        // its spin: one part in four of the time that it has worked. No spin lasts more than half a millisecond.
        private const int WorkPerSpin = 4;
        private static readonly long MostSpinTicks = Stopwatch.Frequency / 2000;

        private readonly Doorbell bell = new();
        private int state;

        public Helper() => new Thread(Serve) { IsBackground = true, Name = "RkhsPi worker" }.UnsafeStart();

        public void Invite()
        {
            Interlocked.Exchange(ref state, Invited);
            bell.Ring();
        }

        /// <summary>Takes the invitation back, or waits for the helper if it has accepted.</summary>
        public void Dismiss(ref bool interrupted)
        {
            if (Interlocked.CompareExchange(ref state, Idle, Invited) == Working)
            {
                CallerBell.WaitWhile(ref state, Working, CallerSpinTicks, ref interrupted);
            }
        }

        private void Serve()
        {
            ExecutionContext emptyContext = ExecutionContext.Capture()!;
            long earnedTicks = 0;

            // A user's delegate can interrupt this thread, which means nothing to it.
            bool interrupted = false;
            while (true)
            {
                long idleSince = Stopwatch.GetTimestamp();
                bell.WaitWhile(ref state, Idle, Burst.IsOpen ? MostSpinTicks : earnedTicks, ref interrupted);
                long busySince = Stopwatch.GetTimestamp();
                earnedTicks = Math.Max(0, earnedTicks - (busySince - idleSince));
                if (Interlocked.CompareExchange(ref state, Working, Invited) != Invited)
                {
                    continue;
                }

                ExecutionContext.Run(callerContext ?? emptyContext, static _ => RunItems(), null);
                long workTicks = Stopwatch.GetTimestamp() - busySince;
                earnedTicks = Math.Min(MostSpinTicks, earnedTicks + workTicks / WorkPerSpin);
                Interlocked.Exchange(ref state, Idle);
                CallerBell.Ring();
            }
        }
    }
}
