using RkhsPi.Fitting;
using RkhsPi.Synthesis;

namespace RkhsPi.Tests;

public class DeadlineTests
{
    [Fact]
    public void TheTimeLimitDoesNotNeedTheThreadPool()
    {
        using Deadline deadline = Of(TimeSpan.FromSeconds(0.2));
        using ManualResetEventSlim ended = new();
        bool endedOnThePool = true;

        // A token that has already been cancelled calls back on this thread, which tells nothing.
        int thisThread = Environment.CurrentManagedThreadId;
        deadline.Verifying.Cancellation.Register(() =>
        {
            endedOnThePool = Thread.CurrentThread.IsThreadPoolThread && Environment.CurrentManagedThreadId != thisThread;
            ended.Set();
        });
        ended.Wait();
        Assert.False(endedOnThePool);
        Assert.True(deadline.HasEndedFitting);
    }

    [Fact]
    public void ASolveThatEndsEarlyDoesNotWaitForItsLimit()
    {
        using Deadline deadline = Of(TimeSpan.FromDays(20));
        Assert.False(deadline.HasEndedFitting);
    }

    [Fact]
    public void ASolveEndsWhileEveryThreadOfThePoolIsBlocked()
    {
        // Only a solve that needs the pool takes this long. The test then fails, and does not hang.
        TimeSpan patience = TimeSpan.FromMinutes(2);
        TaskCompletionSource release = new();
        ControlProblem problem = Plants.Integrators(4);
        Thread solve = new(() => HjbSolver.Solve(problem, new() { TimeLimit = TimeSpan.FromSeconds(0.2) }));
        ThreadPool.GetMaxThreads(out int mostWorkers, out int mostPorts);
        int workers = Math.Max(Environment.ProcessorCount, ThreadPool.ThreadCount);
        try
        {
            ThreadPool.SetMaxThreads(workers, mostPorts);
            for (int k = 0; k < 2 * workers; k++)
            {
                ThreadPool.QueueUserWorkItem(_ => release.Task.Wait());
            }

            solve.Start();
            Assert.True(solve.Join(patience));
        }
        finally
        {
            release.SetResult();
            ThreadPool.SetMaxThreads(mostWorkers, mostPorts);
        }
    }

    private static Deadline Of(TimeSpan limit) =>
        new(new SynthesisContext(Models.VanDerPol().Plant, new() { TimeLimit = limit }, new(), null, default));
}
