using RkhsPi.Feedback;
using RkhsPi.Support;

namespace RkhsPi;

/// <summary>How a policy iteration ended. Only <see cref="Converged"/> is a success.</summary>
public enum IterationStatus
{
    /// <summary>The value function stopped changing, is not negative, and stabilizes the set-point.</summary>
    Converged = 0,

    /// <summary>The value function was still changing at the last iteration.</summary>
    NotConverged = 1,

    /// <summary>
    /// The iteration settled on a function that is negative somewhere, or leaves the set-point unstable.
    /// </summary>
    FalseSolution = 2,

    /// <summary>
    /// The result breaks the caller's quadratic bounds, or an enforced bound is active and has bent it.
    /// </summary>
    BoundsViolated = 3,

    /// <summary>The iteration settled at the centers, but the HJB residual between them is large.</summary>
    Inaccurate = 4,

    /// <summary>An iterate was not finite.</summary>
    Diverged = 5,
}

/// <summary>Settings of a policy iteration.</summary>
public sealed record PolicyIterationOptions
{
    /// <summary>
    /// The first policy, which must stabilize the plant. The default is the selection's, or else LQR.
    /// </summary>
    public StateFunction? InitialPolicy { get; init; }

    /// <summary>The most iterations.</summary>
    public int MaxIterations { get; init; } = 30;

    /// <summary>
    /// The relative change of v, or the relative HJB residual, at the centers that counts as converged.
    /// </summary>
    public double Tolerance { get; init; } = 1e-9;

    /// <summary>The largest root mean square of the relative HJB residual on fresh states in a success.</summary>
    public double AcceptableResidual { get; init; } = AcceptanceDefaults.Tolerance;

    /// <summary>The formulation of the inequalities.</summary>
    public ValueBounds Bounds { get; init; }

    /// <summary>Whether every step keeps the bounds at the centers. Otherwise they are only checked.</summary>
    public bool EnforceBounds { get; init; }

    /// <summary>α of the quadratic bounds. The default is half the least eigenvalue of the Riccati matrix.</summary>
    public double? Alpha { get; init; }

    /// <summary>β of the quadratic bounds. The default is twice the largest eigenvalue of the Riccati matrix.</summary>
    public double? Beta { get; init; }

    /// <summary>Whether to shorten a step that does not reduce the HJB residual at the centers.</summary>
    public bool LineSearch { get; init; }
}

/// <summary>One iteration. Its figures are taken at the centers.</summary>
public sealed record IterationRecord
{
    internal IterationRecord(ValueFunction function) => Function = function;

    /// <summary>The largest change of v, relative to the largest v. It is 1 in the first iteration.</summary>
    public double Change { get; internal init; }

    /// <summary>The root mean square of the relative HJB residual.</summary>
    public double HjbResidual { get; internal init; }

    /// <summary>The share of the full step that was taken.</summary>
    public double StepLength { get; internal init; }

    /// <summary>Whether v ≥ 0.</summary>
    public bool NonNegative { get; internal init; }

    /// <summary>Whether the quadratic bounds hold.</summary>
    public bool WithinQuadraticBounds { get; internal init; }

    /// <summary>How many enforced bounds were active.</summary>
    public int ActiveBounds { get; internal init; }

    internal ValueFunction Function { get; }
}

/// <summary>The outcome of a policy iteration.</summary>
public sealed record PolicyIterationResult
{
    internal PolicyIterationResult(
        IterationStatus status,
        string message,
        Controller controller,
        double residual,
        IReadOnlyList<IterationRecord> history,
        PhaseClock clock)
    {
        Status = status;
        Message = message;
        Controller = controller;
        HjbResidual = residual;
        History = history;
        PhaseTimes = clock.Times;
    }

    /// <summary>How the iteration ended.</summary>
    public IterationStatus Status { get; }

    /// <summary>The status in words, with its likely cause.</summary>
    public string Message { get; }

    /// <summary>
    /// The controller of the last finite iterate. Use it only after a success, and after <see cref="Verifier.Verify"/>.
    /// </summary>
    public Controller Controller { get; }

    /// <summary>The root mean square of the relative HJB residual on fresh states of the domain.</summary>
    public double HjbResidual { get; }

    /// <summary>One record per iteration.</summary>
    public IReadOnlyList<IterationRecord> History { get; }

    /// <summary>The time of each phase.</summary>
    public IReadOnlyDictionary<string, TimeSpan> PhaseTimes { get; }
}
