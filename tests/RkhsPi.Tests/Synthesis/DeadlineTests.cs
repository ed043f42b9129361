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

    private static Deadline Of(TimeSpan limit) =>
        new(new SynthesisContext(Models.VanDerPol().Plant, new() { TimeLimit = limit }, new(), null, default));
}
