using RkhsPi.Feedback;
using RkhsPi.Simulations;
using RkhsPi.Trajectories;

namespace RkhsPi.Verification;

/// <summary>What a verification knows of one start.</summary>
/// <param name="Start">The state, and the plant at the values of the run-time parameters.</param>
/// <param name="Loop">The controller's loop at those values.</param>
/// <param name="Run">The controller's run.</param>
/// <param name="LqrRun">The run of limited LQR.</param>
internal sealed record Trial(Start Start, Loop Loop, LoopRun Run, LoopRun LqrRun)
{
    // A trajectory that passes a state limit by this little costs about the least. Leaving it out would flatter the
    // law.
    private const double NearlyKept = 0.01;

    /// <summary>
    /// Whether the state and the parameters were drawn uniformly, so that the start stands for its share of the domain.
    /// </summary>
    public bool IsUniform { get; init; }

    /// <summary>The best trajectory found from the start, or null if none was looked for.</summary>
    public OptimalTrajectory? Optimal { get; init; }

    /// <summary>
    /// Whether a search found no feasible trajectory from the start, and neither law succeeds.
    /// </summary>
    public bool IsInfeasible => Optimal is { IsFeasible: false } && !Run.Succeeded && !LqrRun.Succeeded;

    /// <summary>Whether the controller fails from a start that is not known to be infeasible.</summary>
    public bool IsLost => !Run.Succeeded && !IsInfeasible;

    /// <summary>The least cost of the feasible trajectories that are known.</summary>
    public double LeastCost
    {
        get
        {
            double least = double.PositiveInfinity;
            if (Optimal is { Arrives: true, LimitExcess: <= NearlyKept })
            {
                least = Optimal.Cost;
            }

            least = Run.Succeeded ? Math.Min(least, Run.Cost) : least;
            return LqrRun.Succeeded ? Math.Min(least, LqrRun.Cost) : least;
        }
    }

    public string Describe() => Start.Plant.Describe(Start.State);
}
