using RkhsPi.Feedback;
using RkhsPi.Simulations;
using RkhsPi.Support;

namespace RkhsPi.ValueFit;

/// <summary>A controller, the rounds that led to it, and how it did in its own closed-loop runs.</summary>
/// <param name="Controller">The controller.</param>
/// <param name="Rounds">The rounds. With none, the value function is LQR's.</param>
/// <param name="LostShare">The share of the runs that did not arrive.</param>
/// <param name="Mismatch">The relative ℓ² distance of its value from the cost of runs that arrived unwrapped.</param>
internal sealed record Fit(Controller Controller, SolveRound[] Rounds, double LostShare, double Mismatch)
{
    /// <summary>Half of what the verification allows by default, which leaves room for its other starts.</summary>
    public const double SoundMismatch = AcceptanceDefaults.Tolerance / 2;

    /// <summary>The starts of those runs.</summary>
    public Start[] LostStarts { get; init; } = [];

    public ValueFunction Function => Controller.Function;

    public int CenterCount => Controller.CenterCount;

    public bool IsLqr => Rounds.Length == 0;

    /// <summary>Whether every run arrives, at a cost close to what the value function predicts.</summary>
    public bool IsSound => LostShare == 0 && Mismatch <= SoundMismatch;

    /// <summary>The HJB residual that the last round ended with, for reports of progress.</summary>
    public double LastResidual => IsLqr ? double.NaN : Rounds[^1].HjbResidual;
}
