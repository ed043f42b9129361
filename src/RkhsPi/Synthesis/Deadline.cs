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

    // A timer can wait no longer than about 49 days.
    private const double LongestSeconds = 4e6;

    private readonly CancellationToken user;
    private readonly CancellationTokenSource fitting;
    private readonly CancellationTokenSource verifying;

    public Deadline(SynthesisContext context)
    {
        user = context.Cancellation;
        fitting = CancellationTokenSource.CreateLinkedTokenSource(user);
        verifying = CancellationTokenSource.CreateLinkedTokenSource(user);
        if (context.Options.TimeLimit?.TotalSeconds is double limit and < LongestSeconds)
        {
            double spent = context.Clock.Times.Values.Sum(time => time.TotalSeconds);
            double verifyUntil = limit - spent - Math.Min(ClosingShare * limit, MostClosingSeconds);
            double fitUntil = verifyUntil - Math.Min(VerificationShare * limit, MostVerificationSeconds);
            CancelAfter(fitting, fitUntil);
            CancelAfter(verifying, verifyUntil);
        }

        Fitting = context with { Cancellation = fitting.Token };
        Verifying = context with { Cancellation = verifying.Token };
    }

    public SynthesisContext Fitting { get; }

    public SynthesisContext Verifying { get; }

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
        fitting.Dispose();
        verifying.Dispose();
    }

    private static void CancelAfter(CancellationTokenSource source, double seconds)
    {
        if (seconds > 0)
        {
            source.CancelAfter(TimeSpan.FromSeconds(seconds));
        }
        else
        {
            source.Cancel();
        }
    }
}
