using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Trajectories;

namespace RkhsPi.PolicyFit;

/// <summary>A start with its optimal trajectory, and the samples taken from that.</summary>
internal sealed record Demonstration(Start Start, OptimalTrajectory Trajectory, Sample[] Samples);

/// <summary>A law's run beside the optimal trajectory from the same start.</summary>
internal sealed record RunComparison(Start Start, OptimalTrajectory Optimal, LoopRun Run)
{
    // Along one route, a fitted law loses far less than this.
    private const double MissedRatio = 1.15;

    /// <summary>Whether the run grazes a state limit that the optimal trajectory keeps clearer of.</summary>
    public bool GrazesNeedlessly =>
        Run.Grazes && Optimal.IsFeasible && Run.LimitExcess > Optimal.LimitExcess - LoopRun.GrazingExcess / 2;

    /// <summary>Whether the run breaks a limit by more than its start excuses.</summary>
    public bool BreaksNeedlessly => !Run.KeepsLimits && ValidationSet.IsNeedless(Run, Optimal);

    /// <summary>Whether the run has taken a worse route, where there are several.</summary>
    public bool MissesRoute => CostsMoreThan(MissedRatio);

    public double LeastCost => Math.Min(Optimal.Cost, Run.Cost);

    public bool CostsMoreThan(double ratio) => Optimal.IsFeasible && Run.Cost > ratio * Optimal.Cost;

    public static RunComparison[] Of(Demonstration[] solved, LoopRun[] runs) =>
        [.. solved.Zip(runs, (each, run) => new RunComparison(each.Start, each.Trajectory, run))];
}

/// <summary>What the optimal trajectories from a batch of starts say about the problem, and about a law.</summary>
/// <param name="Loss">The share by which the law's cost exceeds theirs, over the starts from which both arrive.</param>
/// <param name="InfeasibleShare">The share of the starts from which neither succeeds.</param>
/// <param name="GrazingShare">The share of the law's runs that graze a state limit needlessly.</param>
internal sealed record RoundStatistics(double Loss, double InfeasibleShare, double GrazingShare)
{
    /// <summary>Whether some of the law's runs miss the best of several routes.</summary>
    public bool MissesRoutes { get; init; }

    /// <summary>Starts of the domain, on the edge of the limits, from which the law breaks one that can be kept.</summary>
    public Start[] EdgeFailures { get; init; } = [];

    public static RoundStatistics From(RunComparison[] pairs)
    {
        RunComparison[] home = [.. pairs.Where(pair => pair.Optimal.IsFeasible && pair.Run.Arrived)];
        double loss = ValidationSet.Loss([.. home.Select(pair => (pair.Run.Cost, pair.LeastCost))]);
        return new RoundStatistics(
            Loss: home.Length == 0 ? double.PositiveInfinity : loss,
            InfeasibleShare: pairs.Average(pair => pair.Optimal.IsFeasible || pair.Run.Succeeded ? 0 : 1),
            GrazingShare: pairs.Average(pair => pair.GrazesNeedlessly ? 1 : 0));
    }
}
