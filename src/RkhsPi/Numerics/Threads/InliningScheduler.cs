using MathNet.Numerics;

namespace RkhsPi.Numerics;

/// <summary>
/// Runs tasks on the thread pool, but lets a thread that waits for one run it itself. MathNet uses Parallel.For even on
/// small matrices, and under the default scheduler that waits for as long as the host keeps the pool busy.
/// </summary>
internal sealed class InliningScheduler : TaskScheduler
{
    /// <summary>Gives MathNet this scheduler, unless the host has given it one of its own.</summary>
    public static void Install()
    {
        if (Control.TaskScheduler == Default)
        {
            Control.TaskScheduler = new InliningScheduler();
        }
    }

    protected override void QueueTask(Task task) =>
        ThreadPool.UnsafeQueueUserWorkItem(queued => TryExecuteTask(queued), task, preferLocal: false);

    // A task runs only once, so the pool later finds nothing left to do.
    protected override bool TryExecuteTaskInline(Task task, bool taskWasPreviouslyQueued) => TryExecuteTask(task);

    protected override IEnumerable<Task>? GetScheduledTasks() => null;
}
