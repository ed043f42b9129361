using RkhsPi.Simulations;

namespace RkhsPi;

/// <summary>
/// Evidence about a whole controller, from readings to inputs: with its sensors' noise and its delay, and over the ranges of
/// the parameters that it is not told.
/// </summary>
public sealed record ChainReport
{
    internal ChainReport()
    {
    }

    /// <summary>The number of runs, including those that are left out.</summary>
    public int Runs { get; internal init; }

    /// <summary>
    /// From how many starts no input was found that arrives, with a reserve to each limit, once the controller can act.
    /// </summary>
    public int LeftOutStarts { get; internal init; }

    /// <summary>The share of the uniform starts that are not among those.</summary>
    public double CoveredFraction { get; internal init; }

    /// <summary>How many of the other runs fail to arrive, or break a limit.</summary>
    public int LostRuns { get; internal init; }

    /// <summary>How far from its set-point each state stays in a run that has arrived.</summary>
    public IReadOnlyList<double> Band { get; internal init; } = [];

    /// <summary>As <see cref="VerificationReport.StateLimitExcess"/>.</summary>
    internal double? LimitExcess { get; init; }

    /// <summary>The largest share of a limit's distance from the set-point that the law keeps in reserve.</summary>
    public double Reserve { get; internal init; }

    /// <summary>
    /// The total cost over that of the same law when it is told the state and the parameters, and has no delay. Null if no
    /// run succeeds under both.
    /// </summary>
    public double? CostRatioToIdeal { get; internal init; }

    /// <summary>The runs that are lost.</summary>
    internal MachineRun[] Lost { get; init; } = [];
}
