using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi;

/// <summary>Settings of a verification.</summary>
public sealed record VerificationOptions
{
    /// <summary>How many fresh states the residual and the inequalities are checked at.</summary>
    public int States { get; init; } = 10_000;

    /// <summary>How many closed-loop runs to make. The default is 256, or 32 with more than 12 states.</summary>
    public int? Runs { get; init; }

    /// <summary>How many of <see cref="OpenLoopSolver"/>'s solutions to compare the value with.</summary>
    public int ReferenceSolutions { get; init; }

    /// <summary>
    /// The largest HJB residual, value error and reference error of a value law that pass. At the default or above, a
    /// law whose closed-loop cost is within this share of the least passes whatever its residual and its value error.
    /// </summary>
    public double Tolerance { get; init; } = Acceptance.DefaultTolerance;

    /// <summary>The share by which the closed-loop cost may exceed that of optimal trajectories.</summary>
    public double AcceptableLoss { get; init; } = Acceptance.DefaultLoss;

    /// <summary>Run-time parameters to fix, changes to the plant, and a delay.</summary>
    public OperatingConditions Conditions { get; init; } = new();

    /// <summary>The seed of the sampled states. They differ from those of a solve with the same seed.</summary>
    public int Seed { get; init; }

    /// <summary>
    /// Seconds of one core, by estimate, for optimal trajectories that only confirm what the value checks found.
    /// </summary>
    internal double ConfirmingSeconds { get; init; } = 5;

    /// <summary>Whether to find the margins and the tolerated sample time, on which no verdict rests.</summary>
    internal bool MeasuresMargins { get; init; } = true;

    internal int RunCount(Plant plant) => Runs ?? (plant.HasManyStates ? 32 : 256);

    internal void Check(Plant plant)
    {
        Guard.InRange(States, 100, 20_000_000 / plant.N, "The number of states to verify at");
        Guard.InRange(RunCount(plant), 4, 100_000, "The number of runs");
        Guard.InRange(ReferenceSolutions, 0, 10_000, "The number of reference solutions");
        Guard.Positive(Tolerance, "The tolerance");
        Guard.Positive(AcceptableLoss, "The acceptable loss");
        if (ReferenceSolutions > 0)
        {
            OpenLoopSolver.CheckServes(plant);
        }
    }
}
