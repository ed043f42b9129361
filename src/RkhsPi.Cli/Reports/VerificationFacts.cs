using RkhsPi.Support;

namespace RkhsPi.Cli;

/// <summary>The figures of a verification, grouped and worded for the report.</summary>
internal sealed class VerificationFacts(VerificationReport report)
{
    public IEnumerable<Fact> ClosedLoop()
    {
        if (report.CostRatioToOptimal is double toOptimal)
        {
            yield return new(Invariant($"Cost over the least, from {report.OptimalRuns} starts"), Ratio(toOptimal));
        }

        if (report.CostRatioToLqr is double toLqr)
        {
            yield return new("Cost over LQR's, where both succeed", Ratio(toLqr));
        }

        if (report.WorstCostRatio is double worst)
        {
            yield return new("Cost over the least, from the worst start", Ratio(worst));
        }

        int covered = report.Trials.Count(trial => trial.IsSampled && !trial.IsLeftOut);
        yield return new(Invariant($"Runs that arrive, of {covered}"), Spelling.Percent(report.StableFraction));
        yield return new("With 95% confidence, at least", Spelling.Percent(report.StableFractionBound));
        yield return new("Runs that arrive under LQR", Spelling.Percent(report.LqrStableFraction));
        yield return new("Stable at the set-point", YesOrNo(report.LocallyStable));
        if (report.FeasibleFraction is not null || report.UnsavableStarts > 0)
        {
            yield return new("Feasible share of the domain", Spelling.Percent(report.SavableFraction));
            yield return new("Runs lost from feasible starts", Invariant($"{report.LostRuns}"));
        }

        if (report.StateLimitExcess is double excess)
        {
            string label = excess > 0 ? "A state limit is passed by" : "Closest approach to a state limit";
            yield return new(label, Spelling.Percent(Math.Abs(excess)));
        }
    }

    public IEnumerable<Fact> WholeChain(IReadOnlyList<string> states)
    {
        ChainReport chain = report.Chain!;
        yield return new(Invariant($"Runs that are lost, of {chain.Runs - chain.LeftOutStarts}"), Invariant($"{chain.LostRuns}"));
        yield return new("Share of the domain that they cover", Spelling.Percent(chain.CoveredFraction));
        if (chain.CostRatioToIdeal is double ratio)
        {
            yield return new("Cost over that of the law alone", Ratio(ratio));
        }

        if (chain.Reserve > 0)
        {
            yield return new("Reserve to a limit", Spelling.Percent(chain.Reserve));
        }

        foreach ((string name, double distance) in states.Zip(chain.Band))
        {
            yield return new($"At rest, {name} stays within", Wording.Short(distance));
        }
    }

    public IEnumerable<Fact> Margins()
    {
        if (report.Margins is not { } margins)
        {
            yield return new("Margins", "none: the set-point is unstable");
            yield break;
        }

        yield return new("Stable gain, from", Gain(margins.LowerGain));
        yield return new("Stable gain, up to", Gain(margins.UpperGain));
        yield return new("Delay margin", Time(margins.Delay));
        if (margins.SampleTime is double limit)
        {
            yield return new("Stable sample time, up to", Time(limit));
        }

        if (report.ToleratedSampleTime is double tolerated)
        {
            yield return new("Sample time for 10% more cost", Invariant($"about {tolerated:G2} s"));
        }
    }

    public IEnumerable<Fact> ValueFunction()
    {
        yield return new("HJB residual, RMS", Wording.Short(report.HjbResidual));
        yield return new("HJB residual, largest", Wording.Short(report.MaxHjbResidual));
        yield return new("HJB residual near the set-point", Wording.Short(report.NearHjbResidual));
        if (report.ValueError is double error)
        {
            yield return new("Error against the runs' costs", Wording.Short(error));
        }

        yield return new("Never negative", YesOrNo(report.NonNegative));
        yield return new("Within the quadratic bounds (optional)", YesOrNo(report.WithinQuadraticBounds));
        yield return new("Decreases below the level", Wording.Short(report.DecreasingLevel));
        yield return new("Share of the domain below it", Spelling.Percent(report.DecreasingFraction));
    }

    /// <summary>What there is to say of a policy law's cost to go.</summary>
    public IEnumerable<Fact> FittedCost() =>
        report.ValueError is double error ? [new("Error of the fitted cost to go", Spelling.Percent(error))] : [];

    private static string Ratio(double ratio) => ratio < 100 ? Invariant($"{ratio:F3}") : Wording.Short(ratio);

    private static string Time(double seconds) => double.IsInfinity(seconds) ? "unlimited" : $"{Wording.Short(seconds)} s";

    private static string YesOrNo(bool holds) => holds ? "yes" : "no";

    private static string Gain(double factor) => factor switch
    {
        0 => "0",
        double.PositiveInfinity => "unlimited",
        _ => Invariant($"× {Wording.Short(factor)} ({20 * Math.Log10(factor):+0.#;−0.#} dB)"),
    };
}
