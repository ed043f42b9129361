using System.Diagnostics;
using System.Globalization;
using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Tests;

public sealed class WorkersTests : IDisposable
{
    private static readonly TimeSpan Patience = TimeSpan.FromSeconds(30);

    private readonly int threads = Compute.Threads;

    public WorkersTests() => Compute.Threads = 3;

    public void Dispose() => Compute.Threads = threads;

    [Fact]
    public void EveryItemRunsOnceThoughJobsNestAndCallersCompete()
    {
        int[] runs = new int[4 * 50 * 7];
        Parallel.For(0, 4, caller => Workers.For(50, parallel: true, outer =>
            Workers.ForRanges(7, 3, parallel: true, (from, to) =>
            {
                for (int inner = from; inner < to; inner++)
                {
                    Interlocked.Increment(ref runs[(caller * 50 + outer) * 7 + inner]);
                }
            })));
        Assert.All(runs, count => Assert.Equal(1, count));
    }

    [Fact]
    public void TheCallerGetsTheFirstItemsExceptionThoughItComesLast()
    {
        using ManualResetEventSlim secondHasThrown = new();
        void Item(int item)
        {
            if (item == 0)
            {
                Assert.True(secondHasThrown.Wait(Patience));
                Thread.Sleep(10);
            }

            secondHasThrown.Set();
            throw new FormatException(Invariant($"item {item}"));
        }

        Assert.Equal("item 0", Assert.Throws<FormatException>(() => Workers.For(2, parallel: true, Item)).Message);
    }

    [Fact]
    public void AnInterruptWaitsUntilTheHelpersAreDoneAndIsNotLost()
    {
        Thread caller = Thread.CurrentThread;
        bool helperIsDone = false;
        OnAHelper(() =>
        {
            // By now the caller has run out of items, and sleeps.
            Thread.Sleep(30);
            caller.Interrupt();
            Thread.Sleep(30);
            helperIsDone = true;
        });
        Assert.Throws<ThreadInterruptedException>(() => Thread.Sleep(1));
        Assert.True(helperIsDone);
    }

    [Fact]
    public void AHelperOutlivesAnInterrupt()
    {
        Thread helper = OnAHelper(() => { });
        helper.Interrupt();
        Thread.Sleep(20);
        Assert.Same(helper, OnAHelper(() => { }));
    }

    [Fact]
    public void ItemsSeeTheCallersContextAndLeaveNoneBehind()
    {
        AsyncLocal<string> local = new() { Value = "caller's" };
        CultureInfo before = CultureInfo.CurrentCulture;
        CultureInfo own = (CultureInfo)CultureInfo.InvariantCulture.Clone();
        CultureInfo.CurrentCulture = own;
        try
        {
            OnAHelper(() =>
            {
                Assert.Equal("caller's", local.Value);
                Assert.Same(own, CultureInfo.CurrentCulture);
                local.Value = "helper's";
            });
        }
        finally
        {
            CultureInfo.CurrentCulture = before;
        }

        Assert.Equal("caller's", local.Value);
        using (ExecutionContext.SuppressFlow())
        {
            OnAHelper(() => Assert.Null(local.Value));
        }
    }

    [Fact]
    public void ABatchSurvivesCollectionsThatMoveItsArrays()
    {
        for (int round = 0; round < 10; round++)
        {
            double[] states = [.. Enumerable.Range(0, 200).Select(k => (double)k)];
            double[] inputs = new double[200];
            RowBatch.Run(new Collecting([round]), states, inputs, [], new byte[200].AsSpan(), flops: 1e9);
            Assert.Equal(states.Select(state => state + round), inputs);
        }
    }

    [Fact]
    public void AJobIsNotKeptAlive()
    {
        WeakReference reference = RunAndForget();
        GC.Collect();
        Assert.False(reference.IsAlive);
    }

    [MethodImpl(MethodImplOptions.NoInlining)]
    private static WeakReference RunAndForget()
    {
        int[] results = new int[2];
        Workers.For(2, parallel: true, item => results[item] = item);
        return new WeakReference(results);
    }

    // Runs a job of two items, of which the caller's ends only once a helper has the other. Returns that helper.
    private static Thread OnAHelper(Action action)
    {
        Thread caller = Thread.CurrentThread;
        Thread? helper = null;
        bool callerHasItsItem = false;
        Workers.For(2, parallel: true, _ =>
        {
            if (Thread.CurrentThread == caller)
            {
                Volatile.Write(ref callerHasItsItem, true);
                Await(() => Volatile.Read(ref helper) is not null);
                return;
            }

            Volatile.Write(ref helper, Thread.CurrentThread);
            Await(() => Volatile.Read(ref callerHasItsItem));
            action();
        });
        return helper!;
    }

    // Yields and never sleeps, so that an interrupt cannot land here.
    private static void Await(Func<bool> condition)
    {
        long start = Stopwatch.GetTimestamp();
        while (!condition())
        {
            Assert.True(Stopwatch.GetElapsedTime(start) < Patience);
            Thread.Yield();
        }
    }

    private readonly struct Collecting(double[] offset) : IRowJob<byte>
    {
        public void Run(ReadOnlySpan<double> states, Span<double> inputs, Span<double> values, Span<byte> statuses)
        {
            GC.Collect(0, GCCollectionMode.Forced, blocking: true, compacting: true);
            for (int k = 0; k < states.Length; k++)
            {
                inputs[k] = states[k] + offset[0];
            }
        }
    }
}
