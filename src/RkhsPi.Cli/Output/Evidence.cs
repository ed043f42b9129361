using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.Cli;

/// <summary>
/// The figures of a verification. JSON gets them all, and people those that matter. One that was not measured is null.
/// </summary>
internal static class Evidence
{
    public static Results Of(VerificationReport report, Controller controller) => new()
    {
        Runs(report).If(report.Runs > 0),
        Costs(report, controller.Law.Plant),
        controller.Chain is null ? [] : WholeChain(report.Chain, controller.Problem),
        ValueFunction(report, isTheLaw: controller.Method == SolverMethod.Value).If(report.MeasuredValue),
        Robustness(report).If(report.Runs > 0),
        Checks(report),
    };

    private static Results Runs(VerificationReport report)
    {
        int leftOut = report.Trials.Count(trial => trial.IsSampled && trial.IsLeftOut);
        string? feasible = report.UnsavableStarts > 0 ? "Feasible share of the domain" : null;

        // The shares are of the sampled runs that the verdict covers, and their label says so if there are any others.
        bool losesOthers = report.Trials.Any(trial => trial.IsFailure && !trial.IsSampled);
        string runs = (leftOut > 0, losesOthers) switch
        {
            (true, true) => "Other sampled runs",
            (true, false) => "Other runs",
            (false, true) => "Sampled runs",
            (false, false) => "Runs",
        };
        return new()
        {
            { "runs", "Closed-loop runs", report.Runs },
            { "leftOutStarts", leftOut > 0 ? "Left out, since no input keeps the limits" : null, leftOut },
            { "stableFraction", $"{runs} that arrive", Results.Share(report.StableFraction) },
            { "stableFractionBound", $"{runs} that arrive, 95% bound", Results.Share(report.StableFractionBound) },
            { "lqrStableFraction", $"{runs} that succeed under LQR", Results.Share(report.LqrStableFraction) },
            { "lostRuns", report.LostRuns > 0 ? "Runs that the law loses" : null, report.LostRuns },
            { "unsavableStarts", report.UnsavableStarts > leftOut ? "Infeasible starts" : null, report.UnsavableStarts },
            { "savableFraction", feasible, Results.Share(report.SavableFraction) },
            { "feasibleFraction", null, report.FeasibleFraction },
            { "stateLimitExcess", "Excess over a state limit", Results.Share(report.StateLimitExcess) },
        };
    }

    private static Results Costs(VerificationReport report, Plant plant)
    {
        Start? worst = report.WorstStart.Count == 0 ? null : Start.From(plant, [.. report.WorstStart]);
        Worded? worstStart = worst is null ? null : new(worst.Numbers, worst.Describe());
        return new()
        {
            { "costRatioToOptimal", "Cost / least cost", report.CostRatioToOptimal },
            { "optimalRuns", null, report.OptimalRuns },
            { "worstCostRatio", "Cost / least cost, worst start", report.WorstCostRatio },
            { "worstStart", "That start", worstStart },
            { "costRatioToLqr", "Mean cost / LQR's", report.CostRatioToLqr },
        };
    }

    private static Results WholeChain(ChainReport? chain, ControlProblem problem)
    {
        static string Within(string name, double distance) => Invariant($"{name} {distance:G2}");
        Worded? band = chain is null ? null : new(chain.Band, string.Join(", ", problem.StateNames.Zip(chain.Band, Within)));
        return new()
        {
            { "chainRuns", "Runs from readings to inputs", chain?.Runs },
            { "chainLeftOutStarts", chain?.LeftOutStarts > 0 ? "Of those, left out" : null, chain?.LeftOutStarts },
            { "chainCoveredFraction", null, chain?.CoveredFraction },
            { "chainLostRuns", "Of those, lost", chain?.LostRuns },
            { "band", "Band at rest", band },

            { "limitReserve", chain?.Reserve > 0 ? "Reserve to a limit" : null, Results.Share(chain?.Reserve) },
            { "chainCostRatio", "Their cost / the law's alone", chain?.CostRatioToIdeal },
        };
    }

    // A policy law's cost to go is only a fit beside it, so its residuals would mislead.
    private static Results ValueFunction(VerificationReport report, bool isTheLaw)
    {
        string? IfTheLaw(string label) => isTheLaw ? label : null;
        return new()
        {
            { "valueError", "Value against run cost", report.ValueError },
            { "hjbResidual", IfTheLaw("HJB residual (RMS)"), report.HjbResidual },
            { "maxHjbResidual", IfTheLaw("HJB residual (largest)"), report.MaxHjbResidual },
            { "nearHjbResidual", IfTheLaw("HJB residual (near the set-point)"), report.NearHjbResidual },
            { "nonNegative", IfTheLaw("v >= 0"), report.NonNegative },
            { "withinQuadraticBounds", IfTheLaw("Quadratic bounds (optional)"), report.WithinQuadraticBounds },
            { "decreasingLevel", IfTheLaw("v decreases below"), report.DecreasingLevel },
            { "decreasingFraction", IfTheLaw("Share of domain below it"), Results.Share(report.DecreasingFraction) },
        };
    }

    private static Results Robustness(VerificationReport report) => new()
    {
        { "locallyStable", "Stable at the set-point", report.LocallyStable },
        { "gainMarginLower", "Gain margin, lower", report.Margins?.LowerGain },
        { "gainMarginUpper", "Gain margin, upper", Margin(report.Margins?.UpperGain) },
        { "delayMargin", "Delay margin", Results.Time(report.Margins?.Delay) },
        { "sampleTimeLimit", "Sample time that is unstable", Results.Time(report.Margins?.SampleTime) },
        { "toleratedSampleTime", "Tolerated sample time", Results.Time(report.ToleratedSampleTime) },
    };

    private static Results Checks(VerificationReport report)
    {
        Results outcomes = [];
        foreach (VerificationCheck check in report.Checks)
        {
            outcomes.Add(check.Name, null, check.Outcome);
        }

        string[] unmeasured =
            [.. report.Checks.Where(check => check.Outcome == CheckOutcome.NotMeasured).Select(check => check.Name)];
        Worded names = new(unmeasured, string.Join(", ", unmeasured));
        return new()
        {
            { "checks", null, outcomes },
            { "notMeasured", unmeasured.Length > 0 ? "Checks not measured" : null, names },
        };
    }

    private static object? Margin(double? value) => value is double.PositiveInfinity ? Results.Unlimited : value;
}
