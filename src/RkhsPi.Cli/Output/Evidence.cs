namespace RkhsPi.Cli;

/// <summary>The figures of a verification. JSON gets them all, and people those that matter.</summary>
internal static class Evidence
{
    public static Results Of(VerificationReport report, SolverMethod method)
    {
        Results evidence = new()
        {
            Runs(report),
            ValueFunction(report, isTheLaw: method == SolverMethod.Value),
            Robustness(report),
        };

        // A verification that was cut short measured nothing, and its zeros would read as findings.
        return report.Runs == 0 ? evidence.ForJsonAlone() : evidence;
    }

    private static Results Runs(VerificationReport report)
    {
        string? IfAnyIsInfeasible(string label) => report.UnsavableStarts > 0 ? label : null;
        return new()
        {
            { "runs", "Closed-loop runs", report.Runs },
            { "stableFraction", "Share that arrives", report.StableFraction },
            { "stableFractionBound", "Share that arrives, 95% bound", report.StableFractionBound },
            { "lqrStableFraction", "Share under LQR", report.LqrStableFraction },
            { "lostRuns", report.LostRuns > 0 ? "Runs that the law loses" : null, report.LostRuns },
            { "unsavableStarts", IfAnyIsInfeasible("Starts with no feasible trajectory found"), report.UnsavableStarts },
            { "savableFraction", IfAnyIsInfeasible("Feasible share of the domain"), report.SavableFraction },
            { "feasibleFraction", "Share that can keep the state limits", report.FeasibleFraction },
            { "stateLimitExcess", "Excess over a state limit", report.StateLimitExcess },
            { "costRatioToOptimal", "Cost / least cost", report.CostRatioToOptimal },
            { "optimalRuns", null, report.OptimalRuns },
            { "costRatioToLqr", "Mean cost / LQR's", report.CostRatioToLqr },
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
            { "decreasingFraction", IfTheLaw("Share of domain below it"), report.DecreasingFraction },
        };
    }

    private static Results Robustness(VerificationReport report) => new()
    {
        { "locallyStable", "Stable at the set-point", report.LocallyStable },
        { "gainMarginLower", "Gain margin, lower", Margin(report.Margins?.LowerGain) },
        { "gainMarginUpper", "Gain margin, upper", Margin(report.Margins?.UpperGain) },
        { "delayMargin", "Delay margin", Margin(report.Margins?.Delay) },
        { "sampleTimeLimit", "Sample time that is unstable", Margin(report.Margins?.SampleTime) },
        { "toleratedSampleTime", "Tolerated sample time", Margin(report.ToleratedSampleTime) },
    };

    private static object? Margin(double? value) => value is double.PositiveInfinity ? Results.Unlimited : value;
}
