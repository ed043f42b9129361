namespace RkhsPi.Tests;

internal static class Allocations
{
    /// <summary>Asserts that work allocates nothing on this thread once it has run before.</summary>
    public static void None(Action work)
    {
        work();
        long before = GC.GetAllocatedBytesForCurrentThread();
        for (int k = 0; k < 5; k++)
        {
            work();
        }

        Assert.Equal(0, GC.GetAllocatedBytesForCurrentThread() - before);
    }
}
