using RkhsPi.Verification;

namespace RkhsPi;

/// <summary>
/// Evidence about a controller, from sampled states and on a model. It is not a proof. Of a policy law, the figures
/// about v describe its fitted cost to go, and fail nothing.
/// </summary>
public sealed record VerificationReport
{
    internal VerificationReport()
    {
    }

    /// <summary>The verdict in one sentence, with the share of the domain that it covers.</summary>
    public string Summary { get; internal init; } = "Not verified.";

    /// <summary>Each check, and whether it passed, failed or was not measured.</summary>
    public IReadOnlyList<VerificationCheck> Checks { get; internal init; } = [];

    /// <summary>Whether no check failed, and all that a verdict needs were measured.</summary>
    public bool Verified => Failures.Count == 0;

    /// <summary>A sentence for each check that failed.</summary>
    public IReadOnlyList<string> Failures { get; internal init; } = [];

    /// <summary>Findings that fail nothing, but that a user should know.</summary>
    public IReadOnlyList<string> Notes { get; internal init; } = [];

    /// <summary>The root mean square of the HJB residual divided by the running cost, on fresh states.</summary>
    public double HjbResidual { get; internal init; }

    /// <summary>The largest such residual.</summary>
    public double MaxHjbResidual { get; internal init; }

    /// <summary>
    /// The root mean square of that residual within a tenth of the way from the set-point to the boundary, where a
    /// plant spends most of its time.
    /// </summary>
    public double NearHjbResidual { get; internal init; }

    /// <summary>Whether v ≥ 0 at every sampled state, which tells the true HJB solution from false ones.</summary>
    public bool NonNegative { get; internal init; }

    /// <summary>Whether the paper's quadratic bounds hold. The true v can break them, so this fails nothing.</summary>
    public bool WithinQuadraticBounds { get; internal init; }

    /// <summary>Whether the linearised closed loop is stable at the set-point.</summary>
    public bool LocallyStable { get; internal init; }

    /// <summary>The number of sampled closed-loop runs. If it is zero, no figure about runs was measured.</summary>
    public int Runs { get; internal init; }

    /// <summary>
    /// The share of the runs that converge to the set-point. Starts that cannot keep the state limits do not count.
    /// </summary>
    public double StableFraction { get; internal init; }

    /// <summary>With 95% confidence, at least this share of uniform starts converges.</summary>
    public double StableFractionBound { get; internal init; }

    /// <summary>
    /// How many runs fail to arrive or break a state limit, from starts that are not known to be infeasible.
    /// </summary>
    public int LostRuns { get; internal init; }

    /// <summary>From how many starts no input was found that arrives within the limits.</summary>
    public int UnsavableStarts { get; internal init; }

    /// <summary>The share of the uniform starts that are not among those.</summary>
    public double SavableFraction { get; internal init; }

    /// <summary>That share where the problem has state limits, and else null.</summary>
    public double? FeasibleFraction { get; internal init; }

    /// <summary>
    /// The most by which a run from a feasible start passes a state limit, as a share of that limit's distance from the
    /// set-point. It is negative if all stay inside, and null without state limits.
    /// </summary>
    public double? StateLimitExcess { get; internal init; }

    /// <summary>
    /// The total closed-loop cost over that of the best trajectories found from the same fresh starts. Null if there
    /// are none: under a changed plant, or where the plant's time scales make them too expensive.
    /// </summary>
    public double? CostRatioToOptimal { get; internal init; }

    /// <summary>The largest such ratio of one start alone, among those and others on every scale.</summary>
    public double? WorstCostRatio { get; internal init; }

    /// <summary>That start: its state, and then any run-time parameters. It is empty if there is none.</summary>
    public IReadOnlyList<double> WorstStart { get; internal init; } = [];

    /// <summary>How many starts went into <see cref="CostRatioToOptimal"/>.</summary>
    public int OptimalRuns { get; internal init; }

    /// <summary>
    /// The margins at the set-point, of the loop without any added delay. Null if that loop is unstable.
    /// </summary>
    public StabilityMargins? Margins { get; internal init; }

    /// <summary>
    /// About the longest sample time at which the hardest runs of a continuous controller still succeed, for a tenth
    /// more cost. Null if none was found, or if the controller has a sample time.
    /// </summary>
    public double? ToleratedSampleTime { get; internal init; }

    /// <summary>The share that converge, and keep any state limits, under the limited LQR law.</summary>
    public double LqrStableFraction { get; internal init; }

    /// <summary>The mean cost over LQR's, on the runs where both arrive. Null if there is no such run.</summary>
    public double? CostRatioToLqr { get; internal init; }

    /// <summary>The relative ℓ² distance between v and the cost of the runs that arrive. Null if none does.</summary>
    public double? ValueError { get; internal init; }

    /// <summary>
    /// The largest level c found such that v ≤ c lies in the domain, and v falls at every sampled state in it.
    /// </summary>
    public double DecreasingLevel { get; internal init; }

    /// <summary>The share of the domain that this sublevel set covers.</summary>
    public double DecreasingFraction { get; internal init; }

    /// <summary>
    /// The relative ℓ² error of v against open-loop solutions. Null if none was asked for or none converged.
    /// </summary>
    public double? ReferenceError { get; internal init; }

    /// <summary>How many open-loop solutions converged and went into <see cref="ReferenceError"/>.</summary>
    public int ReferenceSolutions { get; internal init; }

    /// <summary>
    /// The evidence from readings to inputs, where the problem has sensors, uncertain parameters, a delay or rates. The other
    /// figures are then those of the law alone, which is told the state and the parameters, and has no delay. Only
    /// <see cref="StateLimitExcess"/> is the whole chain's.
    /// </summary>
    public ChainReport? Chain { get; internal init; }

    /// <summary>The time of each phase.</summary>
    public IReadOnlyDictionary<string, TimeSpan> PhaseTimes { get; internal init; } =
        new Dictionary<string, TimeSpan>();

    /// <summary>The report before anything is measured.</summary>
    internal static VerificationReport Empty { get; } = new()
    {
        HjbResidual = double.PositiveInfinity,
        MaxHjbResidual = double.PositiveInfinity,
        NearHjbResidual = double.PositiveInfinity,
    };

    /// <summary>Whether the figures about v at sampled states were measured.</summary>
    internal bool MeasuredValue { get; init; }

    /// <summary>Every start that was tried, with what became of it.</summary>
    internal Trial[] Trials { get; init; } = [];
}
