using RkhsPi.Feedback;
using RkhsPi.PolicyFit;
using RkhsPi.Simulations;

namespace RkhsPi.Synthesis;

/// <summary>
/// A policy fit tries many more starts than the verification does, and what it saw go wrong counts too.
/// </summary>
internal static class KnownFailures
{
    // The fit's own runs are coarse and impatient, so up to so many of its failures are run again, accurately.
    private const int MostRechecked = 32;
    private const double RunTolerance = 1e-6;

    public static VerificationReport AddTo(
        VerificationReport report, Controller controller, PolicyFitter fitter, IEnumerable<Start> lostEarlier)
    {
        if (lostEarlier.FirstOrDefault(start => FailsInEarnest(controller, start)) is { } stillLost)
        {
            return report with { Failures = [$"The run from {Describe(stillLost)} still fails after more training."] };
        }

        IEnumerable<Failure> suspected = fitter.Failures.OrderBy(failure => failure.IsMarginal).Take(MostRechecked);
        Failure[] failures = [.. suspected.Where(failure => FailsInEarnest(controller, failure.Start))];
        Failure[] plain = [.. failures.Where(failure => !failure.IsMarginal)];
        string Count(Failure[] some) => Invariant($"{some.Length} of {fitter.ValidationStarts} runs during the solve");
        if (plain is [Failure first, ..])
        {
            string fate = first.Run.Arrived ? "breaks a state limit" : "does not reach the set-point";
            string example = $"The one from {Describe(first.Start)} {fate}.";
            return report with { Failures = [$"At least {Count(plain)} failed from feasible starts. {example}"] };
        }

        if (failures.MaxBy(failure => failure.Run.LimitExcess) is not { } worst)
        {
            return report;
        }

        string excess = Invariant($"{100 * worst.Run.LimitExcess:G2}% of its distance from the set-point");
        string note = $"{Count(failures)} pass a state limit, by up to {excess}. "
            + $"They start where it can barely be kept, such as at {Describe(worst.Start)}.";
        return report with { Notes = [.. report.Notes, note] };
    }

    private static string Describe(Start start) => start.Plant.Describe(start.State);

    private static bool FailsInEarnest(Controller controller, Start start) =>
        !LoopRunner.RunAll(Loop.Of(controller, start.Plant), [start.State], RunTolerance, default)[0].Succeeded;
}
