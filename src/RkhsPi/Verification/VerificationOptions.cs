using RkhsPi.Feedback;
using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi;

/// <summary>Settings of a verification.</summary>
public sealed record VerificationOptions
{
    /// <summary>A law that fails from one start in 4000 passes so many runs less than once in a hundred times.</summary>
    internal const int StandardRuns = 20_000;

    /// <summary>How many fresh states the residual and the inequalities are checked at.</summary>
    public int States { get; init; } = 10_000;

    /// <summary>
    /// How many closed-loop runs to sample. The default is 20,000, or fewer where they are expensive, which a note says.
    /// </summary>
    public int? Runs { get; init; }

    /// <summary>The time for which each input is held. The default is the problem's sample time, if it has one.</summary>
    public double? Period { get; init; }

    /// <summary>How many of <see cref="OpenLoopSolver"/>'s solutions to compare the value with.</summary>
    public int ReferenceSolutions { get; init; }

    /// <summary>
    /// The largest HJB residual, value error and reference error of a value law that pass. At the default or above, a
    /// law whose closed-loop cost is within this share of the least passes whatever its residual and its value error.
    /// </summary>
    public double Tolerance { get; init; } = AcceptanceDefaults.Tolerance;

    /// <summary>The share by which the closed-loop cost may exceed that of optimal trajectories.</summary>
    public double AcceptableLoss { get; init; } = AcceptanceDefaults.Loss;

    /// <summary>Run-time parameters to fix, changes to the plant, and a delay.</summary>
    public OperatingConditions Conditions { get; init; } = new();

    /// <summary>The seed of the sampled states. They differ from those of a solve with the same seed.</summary>
    public int Seed { get; init; }

    /// <summary>
    /// Seconds of one core, by estimate, for optimal trajectories that only confirm what the value checks found.
    /// </summary>
    internal double ConfirmingSeconds { get; init; } = 5;

    /// <summary>Whether the controller will run in single precision.</summary>
    internal bool SinglePrecision { get; init; }

    /// <summary>Starts to try in place of <see cref="SolveRecord.FailedStarts"/>, in the same form.</summary>
    internal double[][]? FailedStarts { get; init; }

    /// <summary>How many of the runs come first, and are all made accurately and beside LQR's.</summary>
    internal int AccurateRuns(Plant plant) => Math.Min(Runs ?? StandardRuns, plant.HasManyStates && Runs is null ? 32 : 256);

    internal void Check(Plant plant)
    {
        Guard.InRange(States, 100, 20_000_000 / plant.N, "The number of states to verify at");
        Guard.InRange(Runs ?? StandardRuns, 4, 1_000_000, "The number of runs");
        Guard.InRange(ReferenceSolutions, 0, 10_000, "The number of reference solutions");
        Guard.Positive(Tolerance, "The tolerance");
        Guard.Positive(AcceptableLoss, "The acceptable loss");
        if (ReferenceSolutions > 0)
        {
            OpenLoopSolver.CheckServes(plant);
        }
    }
}
