using System.Diagnostics;
using System.Diagnostics.CodeAnalysis;

namespace RkhsPi.Numerics;

/// <summary>
/// Lets one thread wait for another to change a number. Neither side can be broken off by Thread.Interrupt.
/// </summary>
[SuppressMessage("Design", "CA1001", Justification = "A doorbell lives as long as the process.")]
internal sealed class Doorbell
{
    private readonly AutoResetEvent rung = new(initialState: false);
    private int asleep;

    /// <summary>Wakes the waiting thread. Call it after changing the number with an interlocked operation.</summary>
    public void Ring()
    {
        if (Volatile.Read(ref asleep) != 0)
        {
            rung.Set();
        }
    }

    /// <summary>
    /// Spins for the given time and then sleeps, until the number has another value. Notes any interrupt.
    /// </summary>
    public void WaitWhile(ref int number, int value, long spinTicks, ref bool interrupted)
    {
        long spinUntil = Stopwatch.GetTimestamp() + spinTicks;
        while (Volatile.Read(ref number) == value && Stopwatch.GetTimestamp() < spinUntil)
        {
            Thread.SpinWait(8);
        }

        if (Volatile.Read(ref number) != value)
        {
            return;
        }

        Interlocked.Exchange(ref asleep, 1);
        while (Volatile.Read(ref number) == value)
        {
            try
            {
                rung.WaitOne();
            }
            catch (ThreadInterruptedException)
            {
                interrupted = true;
            }
        }

        Volatile.Write(ref asleep, 0);
    }
}
