namespace RkhsPi.Numerics;

internal static class WarmUp
{
    /// <summary>Runs a toy case on a second core, if there is one, to have its code compiled early.</summary>
    public static void Start(Action work, bool isBackground)
    {
        void RunQuietly()
        {
            try
            {
                work();
            }
            catch (InvalidOperationException)
            {
                // A setting in the environment is wrong. The solve itself will meet that, and report it.
            }
        }

        if (Compute.Threads > 1)
        {
            new Thread(RunQuietly) { IsBackground = isBackground, Name = "RkhsPi warm-up" }.UnsafeStart();
        }
    }
}
