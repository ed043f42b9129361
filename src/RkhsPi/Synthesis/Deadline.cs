using System.Diagnostics;
using RkhsPi.Fitting;

namespace RkhsPi.Synthesis;

/// <summary>
/// Splits a time limit between fitting and the verification, since a controller that is not verified is of no use.
/// </summary>
internal sealed class Deadline : IDisposable
{
    // The verification gets this share of the time, up to a few seconds, and writing the results gets the last bit.
    private const double VerificationShare = 0.45;
    private const double MostVerificationSeconds = 8;
    private const double ClosingShare = 0.05;
    private const double MostClosingSeconds = 0.5;

    // A thread can wait no longer than about 24 days.
    private const double LongestSeconds = 2e6;

    private readonly CancellationToken user;
    private readonly CancellationTokenSource fitting;
    private readonly CancellationTokenSource verifying;
    private readonly ManualResetEventSlim disposed = new();
    private readonly long start = Stopwatch.GetTimestamp();

    // The framework's timers fire on the thread pool, which the host may keep busy for any length of time.
    private readonly Thread? timer;

    public Deadline(SynthesisContext context)
    {
        user = context.Cancellation;
        fitting = CancellationTokenSource.CreateLinkedTokenSource(user);
        verifying = CancellationTokenSource.CreateLinkedTokenSource(user);
        if (context.TimeShare * context.Options.TimeLimit?.TotalSeconds is double limit and < LongestSeconds)
        {
            double spent = context.Clock.Times.Values.Sum(time => time.TotalSeconds);
            double verifyUntil = limit - spent - Math.Min(ClosingShare * limit, MostClosingSeconds);
            double fitUntil = verifyUntil - Math.Min(VerificationShare * limit, MostVerificationSeconds);
            CancelIfDue(fitting, fitUntil);
            CancelIfDue(verifying, verifyUntil);
            timer = new Thread(() => KeepTime(fitUntil, verifyUntil)) { IsBackground = true, Name = "RkhsPi time limit" };
            timer.Start();
        }

        Fitting = context with { Cancellation = fitting.Token };
        Verifying = context with { Cancellation = verifying.Token };
    }

    public SynthesisContext Fitting { get; }

    public SynthesisContext Verifying { get; }

    /// <summary>The caller's own cancellation.</summary>
    public CancellationToken User => user;

    public bool HasEndedFitting => fitting.IsCancellationRequested;

    /// <summary>
    /// Runs some work, and returns false if the time limit ended it. The user's own cancellation still throws.
    /// </summary>
    public bool Try(Action work)
    {
        try
        {
            work();
            return true;
        }
        catch (OperationCanceledException) when (HasEndedFitting || verifying.IsCancellationRequested)
        {
            user.ThrowIfCancellationRequested();
            return false;
        }
    }

    public void Dispose()
    {
        disposed.Set();
        timer?.Join();
        disposed.Dispose();
        fitting.Dispose();
        verifying.Dispose();
    }

    // A time that has already passed must not depend on when the timer's thread starts.
    private static void CancelIfDue(CancellationTokenSource source, double seconds)
    {
        if (seconds <= 0)
        {
            source.Cancel();
        }
    }

    private void KeepTime(double fitUntil, double verifyUntil)
    {
        CancelAt(fitting, fitUntil);
        CancelAt(verifying, verifyUntil);
    }

    private void CancelAt(CancellationTokenSource source, double seconds)
    {
        double remaining = Math.Max(0, seconds - Stopwatch.GetElapsedTime(start).TotalSeconds);
        if (!disposed.Wait(TimeSpan.FromSeconds(remaining)))
        {
            source.Cancel();
        }
    }
}
