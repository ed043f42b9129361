using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Trajectories;

namespace RkhsPi.Verification;

/// <summary>Why a start was tried.</summary>
internal enum Origin
{
    /// <summary>It was drawn uniformly, and so stands for its share of the domain and the run-time range.</summary>
    Uniform,

    /// <summary>It was drawn from the corners, edges and faces, or at some smaller scale.</summary>
    Sampled,

    /// <summary>It lies near the set-point.</summary>
    NearSetpoint,

    /// <summary>This law, or an earlier form of it, has failed from it.</summary>
    FailedBefore,

    /// <summary>The search from the worst runs led to it.</summary>
    Search,

    /// <summary>Another run passes it, and the run-time parameters change there.</summary>
    ParameterChange,
}

/// <summary>What is known of the trajectories from a start at which the controller fails.</summary>
internal enum Feasibility
{
    Unknown,

    /// <summary>One reaches the set-point within all limits.</summary>
    Feasible,

    /// <summary>None was found within the limits, and the limits are the cause.</summary>
    BlockedByLimit,

    /// <summary>None was found that reaches the set-point, even with only the inputs limited.</summary>
    Unreachable,
}

/// <summary>What a verification knows of one start.</summary>
/// <param name="Start">The state, and the plant at the values of the run-time parameters.</param>
/// <param name="Origin">Why it was tried.</param>
/// <param name="Run">The controller's run.</param>
internal sealed record Trial(Start Start, Origin Origin, LoopRun Run)
{
    /// <summary>
    /// A start is marginal if even the best trajectory found comes within this share of a limit. No fit can be exact
    /// there, so the law may go this much further than that trajectory does.
    /// </summary>
    public const double MarginalShare = 0.01;

    // A search whose result costs this many times as much as the law's own run has failed.
    private const double FailedSearchRatio = 1.05;

    /// <summary>The run of limited LQR, which only the first trials have.</summary>
    public LoopRun LqrRun { get; init; } = LoopRun.NotRun;

    /// <summary>The best trajectory found from the start, or null if none was looked for.</summary>
    public OptimalTrajectory? Optimal { get; init; }

    public Feasibility Feasibility { get; init; }

    public bool HasLqrRun => !ReferenceEquals(LqrRun, LoopRun.NotRun);

    public bool IsUniform => Origin == Origin.Uniform;

    /// <summary>Whether it was drawn at random, and not chosen for what the law does there.</summary>
    public bool IsSampled => Origin is Origin.Uniform or Origin.Sampled;

    /// <summary>Whether the verdict does not cover it.</summary>
    public bool IsLeftOut => Feasibility == Feasibility.BlockedByLimit;

    public bool IsInfeasible => Feasibility is Feasibility.BlockedByLimit or Feasibility.Unreachable;

    /// <summary>Whether the run arrives, and passes a limit by no more than its start excuses.</summary>
    public bool IsMarginal
    {
        get
        {
            if (Run.Succeeded || !Run.Arrived || Optimal is not { IsFeasible: true })
            {
                return false;
            }

            // A start that lies on a limit excuses nothing if it can leave that at once. Another tight limit may hold it there.
            LimitSet limits = Start.Plant.Limits;
            double[] best = Optimal.Excesses;
            double[] atStart = limits.Values(Start.State, Start.Plant.Law.Holding);
            bool MustGoNearer(int k) => !limits.IsRidden[k] && best[k] > atStart[k] / limits.Units[k];
            bool IsTight(int k) => best[k] > -MarginalShare && MustGoNearer(k);
            int passed = Run.NearestLimit;
            bool isHeldThere = !limits.IsRidden[passed] && Enumerable.Range(0, limits.All.Length).Any(IsTight);
            double excused = best[passed] + MarginalShare + (Run.Tolerance - Limit.Tolerance);
            return (MustGoNearer(passed) || isHeldThere) && Run.LimitExcess <= excused;
        }
    }

    /// <summary>Whether the controller fails from a start that is not known to be infeasible.</summary>
    public bool IsLost => !Run.Succeeded && !IsInfeasible && !IsMarginal;

    /// <summary>
    /// Whether later verifications should try it again. They take it that its limits can be kept, so it must not have passed one
    /// from a start of which that is unknown.
    /// </summary>
    public bool IsRecorded => IsLost && (Run.KeepsLimits || Feasibility == Feasibility.Feasible);

    /// <summary>Whether it fails the verification.</summary>
    public bool IsFailure => IsLost || Feasibility == Feasibility.Unreachable;

    /// <summary>
    /// Whether the run can be compared with an optimal trajectory. One that passes a limit slightly counts, since
    /// leaving it out would flatter the law.
    /// </summary>
    public bool HasLeastCost =>
        Run.Succeeded
        && Optimal is { Arrives: true, HasStalled: false, LimitExcess: <= MarginalShare }
        && Optimal.Cost <= FailedSearchRatio * Run.Cost;

    /// <summary>The least cost that is known. It needs <see cref="HasLeastCost"/>.</summary>
    public double LeastCost => Math.Min(Math.Min(Optimal!.Cost, Run.Cost), LqrRun.Succeeded ? LqrRun.Cost : Run.Cost);

    /// <summary>The run's cost for its distance from the set-point. It is about one where LQR is enough.</summary>
    public double CostOverLqrValue => Run.Cost / (Start.LqrValue + double.Epsilon);

    public static Trial[] Of(Start[] starts, Origin origin, IEnumerable<LoopRun> runs) =>
        [.. starts.Zip(runs, (start, run) => new Trial(start, origin, run))];

    public string Describe() => Start.Describe();
}
