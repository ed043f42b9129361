using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Support;

namespace RkhsPi.Verification;

/// <summary>What the closed-loop runs of a verification show, in words.</summary>
internal sealed class RunChecks(Plant plant, Trial[] trials, VerificationReport report)
{
    public static string Breach(Limit limit, double excess) =>
        Invariant($"passes {limit.Label} by {100 * excess:0.##}% of its distance from the set-point");

    /// <summary>Every run from a start that is not left out must reach the set-point.</summary>
    public IEnumerable<string?> ArrivalFailures()
    {
        bool IsAstray(Trial trial) => !trial.Run.Arrived && (trial.IsSampled ? trial.IsLost : trial.IsFailure);
        Trial[] astray = [.. trials.Where(IsAstray)];
        ILookup<bool, Trial> byUndecided = astray.ToLookup(trial => trial.Run.Ending == RunEnding.Undecided);
        if (byUndecided[false].FirstOrDefault() is { } lost)
        {
            yield return lost.IsSampled
                ? $"{Count(byUndecided[false])} closed-loop runs do not reach the set-point, "
                    + $"such as the one from {lost.Describe()}, which {Fate(lost)}."
                : $"{Introduce(lost)} does not reach the set-point: it {Fate(lost)}.";
        }

        if (byUndecided[true].FirstOrDefault() is { } undecided)
        {
            yield return $"{Count(byUndecided[true])} closed-loop runs swing too often to be followed, such as the one "
                + $"from {undecided.Describe()}. They may arrive: with fewer runs, each is followed further.";
        }

        yield return UnreachableFailure();
    }

    /// <summary>Every run from a feasible start must keep the limits, and there must be such starts.</summary>
    public IEnumerable<string> LimitFailures()
    {
        Trial[] beyond = [.. trials.Where(trial => trial.IsLost && trial.Run.Arrived)];
        if (beyond.MaxBy(trial => (trial.IsSampled, trial.Run.LimitExcess)) is { } worst)
        {
            string kept = worst.Feasibility == Feasibility.Feasible ? "can be kept" : "is not known to be out of reach";
            yield return worst.IsSampled
                ? $"{Count(beyond)} closed-loop runs break a limit that {kept}. "
                    + $"The one from {worst.Describe()} {Breach(worst)}."
                : $"{Introduce(worst)} {Breach(worst)}, although that limit {kept}.";
        }

        if (trials.Where(trial => trial.IsUniform).All(trial => trial.IsLeftOut))
        {
            yield return "The limits are too tight for the domain: no start was found that keeps them.";
        }
    }

    public IEnumerable<string> Notes()
    {
        Trial[] leftOut = [.. trials.Where(trial => trial.IsLeftOut && trial.IsSampled)];
        if (leftOut.Length > 0)
        {
            yield return $"The verdict leaves out {Count(leftOut)} starts, such as {leftOut[^1].Describe()}. "
                + "From those, no trajectory was found that keeps the state limits.";
        }

        if (trials.Where(trial => trial.IsMarginal).MaxBy(trial => trial.Run.LimitExcess) is { } worst)
        {
            yield return $"From starts that leave under {Spelling.Percent(Trial.MarginalShare)} of a limit to spare, "
                + "the law may pass it by less than that. "
                + $"The worst such run, from {worst.Describe()}, {Breach(worst)}.";
        }
    }

    private static string Introduce(Trial trial) => trial.Origin switch
    {
        Origin.NearSetpoint => $"A run from near the set-point, at {trial.Describe()},",
        Origin.FailedBefore => $"The run from {trial.Describe()}, which failed during the solve too,",
        Origin.ParameterChange => $"A run whose parameters change under way, at {trial.Describe()},",
        _ => $"A run that the search for failures found, from {trial.Describe()},",
    };

    private static string Breach(Trial trial) =>
        Breach(trial.Start.Plant.Limits.All[trial.Run.NearestLimit], trial.Run.LimitExcess);

    private static string Fate(Trial trial) => trial.Run.Ending switch
    {
        RunEnding.Stuck => $"sticks at {trial.Start.Plant.Describe(trial.Run.End)}",
        RunEnding.Escaped => "runs away",
        _ => "keeps moving and comes no nearer",
    };

    private string? UnreachableFailure()
    {
        Trial[] unreachable = [.. trials.Where(trial => trial.IsSampled && trial.Feasibility == Feasibility.Unreachable)];
        if (unreachable.Length == 0)
        {
            return null;
        }

        string besides = plant.Limits.Any ? " The state limits have no part in that." : "";
        string example = unreachable[0].Describe();
        string finding = $"No input was found that brings back {Count(unreachable)} starts, such as {example}.{besides}";
        if (!unreachable.Any(trial => trial.IsUniform))
        {
            string suspicion =
                plant.Law.HasLimits ? "The limits may be too tight for" : "The plant may be beyond control at";
            return $"{suspicion} the edges of the domain. {finding}";
        }

        string cause =
            plant.Law.HasLimits ? "The limits are too tight for the domain" : "The domain is too wide for this plant";
        return $"{cause}: about {Spelling.Percent(report.SavableFraction)} of it is feasible. {finding}";
    }

    private string Count(IEnumerable<Trial> some) =>
        Invariant($"{Math.Max(1, some.Count(trial => trial.IsSampled))} of {report.Runs}");
}
