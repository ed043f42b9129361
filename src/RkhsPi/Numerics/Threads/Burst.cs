namespace RkhsPi.Numerics;

/// <summary>
/// Marks a stretch of work, such as a solve, that sends many short jobs to <see cref="Workers"/>. While it lasts the
/// helpers stay awake between jobs, since waking one takes as long as many a job does.
/// </summary>
internal readonly struct Burst : IDisposable
{
    private static int open;

    public static bool IsOpen => Volatile.Read(ref open) > 0;

    public static Burst Begin()
    {
        Interlocked.Increment(ref open);
        return default;
    }

    public void Dispose() => Interlocked.Decrement(ref open);
}
