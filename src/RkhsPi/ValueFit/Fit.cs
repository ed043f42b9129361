using RkhsPi.Feedback;

namespace RkhsPi.ValueFit;

/// <summary>A controller, the rounds that led to it, and how it did in its own closed-loop runs.</summary>
/// <param name="Controller">The controller.</param>
/// <param name="Rounds">The rounds. With none, the value function is LQR's.</param>
/// <param name="Lost">The share of the runs that did not arrive.</param>
/// <param name="Mismatch">The relative ℓ² distance between its value and the cost of the other runs.</param>
internal sealed record Fit(Controller Controller, SolveRound[] Rounds, double Lost, double Mismatch)
{
    public const double SoundMismatch = 0.025;

    public ValueFunction Function => Controller.Function;

    /// <summary>Whether the runs bear the value function out, with room to spare for the verification.</summary>
    public bool IsSound => Lost == 0 && Mismatch <= SoundMismatch;

    /// <summary>Runs come first and the residual second. More centers must earn their cost.</summary>
    public bool IsBetterThan(Fit other, double residual, double otherResidual) =>
        double.IsFinite(residual) && (double.IsInfinity(otherResidual) || other.Rounds.Length == 0 ? Lost <= other.Lost + 0.1 && residual < otherResidual
        : Lost != other.Lost ? Lost < other.Lost
        : !(IsSound && other.IsSound) && Math.Max(Mismatch, other.Mismatch) > 1.5 * Math.Min(Mismatch, other.Mismatch) ? Mismatch < other.Mismatch
        : residual < (Controller.CenterCount > other.Controller.CenterCount ? 0.9 : 1) * otherResidual);
}
