namespace RkhsPi;

/// <summary>How a solve ended. All but <see cref="Failed"/> mean that the controller passed its verification.</summary>
public enum SolveStatus
{
    /// <summary>The HJB residual reached the tolerance.</summary>
    Converged = 0,

    /// <summary>The budget of centers ran out first.</summary>
    BudgetReached = 1,

    /// <summary>More centers no longer reduced the residual.</summary>
    AccuracyLimit = 2,

    /// <summary>No controller passed the verification.</summary>
    Failed = 3,
}

/// <summary>The outcome of a solve.</summary>
public sealed record Solution
{
    internal Solution(SolveStatus status, string message, Controller controller, VerificationReport verification) =>
        (Status, Message, UnverifiedController, Verification) = (status, message, controller, verification);

    /// <summary>How the solve ended.</summary>
    public SolveStatus Status { get; }

    /// <summary>Whether there is a verified controller.</summary>
    public bool Succeeded => Status != SolveStatus.Failed;

    /// <summary>The status in words. After a failure it says what to change.</summary>
    public string Message { get; }

    /// <summary>The verified controller.</summary>
    /// <exception cref="InvalidOperationException">The solve failed.</exception>
    public Controller Controller => Succeeded ? UnverifiedController : throw new InvalidOperationException("The solve failed, so there is no controller to use. " + Message);

    /// <summary>The best controller found, even after a failure.</summary>
    public Controller UnverifiedController { get; }

    /// <summary>The evidence that decided the status.</summary>
    public VerificationReport Verification { get; }

    /// <summary>The root mean square of the relative HJB residual on fresh states of the domain.</summary>
    public double HjbResidual => Verification.HjbResidual;

    /// <summary>The unit of each state in the kernel.</summary>
    public IReadOnlyList<double> StateScale => UnverifiedController.Function.Scale.AsReadOnly();

    /// <summary>The rounds that led to the controller. There are none if LQR was enough.</summary>
    public IReadOnlyList<SolveRound> Rounds { get; internal init; } = [];

    /// <summary>What the solver did beyond the usual course, and why.</summary>
    public IReadOnlyList<string> Notes { get; internal init; } = [];

    /// <summary>The time of each phase.</summary>
    public IReadOnlyDictionary<string, TimeSpan> PhaseTimes { get; internal init; } = new Dictionary<string, TimeSpan>();

    /// <inheritdoc/>
    public override string ToString() => $"{Status}: {Message}";
}
