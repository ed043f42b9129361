namespace RkhsPi;

/// <summary>How a solve ended. All but <see cref="Failed"/> mean that the controller passed its verification.</summary>
public enum SolveStatus
{
    /// <summary>The HJB residual reached the tolerance. Under the policy method, little was left to gain.</summary>
    Converged = 0,

    /// <summary>The budget of centers ran out first, or the policy method's rounds did.</summary>
    BudgetReached = 1,

    /// <summary>More centers no longer reduced the residual.</summary>
    AccuracyLimit = 2,

    /// <summary>No controller passed the verification.</summary>
    Failed = 3,

    /// <summary>The time limit ended the solve, and the best controller until then passed.</summary>
    TimeLimitReached = 4,
}

/// <summary>The outcome of a solve.</summary>
public sealed record Solution
{
    internal Solution(SolveStatus status, string message, Controller controller, VerificationReport verification)
    {
        Status = status;
        Message = message;
        UnverifiedController = controller;
        Verification = verification;
    }

    /// <summary>How the solve ended.</summary>
    public SolveStatus Status { get; }

    /// <summary>Whether there is a verified controller.</summary>
    public bool Succeeded => Status != SolveStatus.Failed;

    /// <summary>The status in words. After a failure it says what to change.</summary>
    public string Message { get; internal init; }

    /// <summary>The method that made the controller.</summary>
    public SolverMethod Method => UnverifiedController.Method;

    /// <summary>The verified controller.</summary>
    /// <exception cref="InvalidOperationException">The solve failed.</exception>
    public Controller Controller => Succeeded
        ? UnverifiedController
        : throw new InvalidOperationException("The solve failed, so there is no controller to use. " + Message);

    /// <summary>The best controller found, even after a failure.</summary>
    public Controller UnverifiedController { get; }

    /// <summary>The evidence that decided the status.</summary>
    public VerificationReport Verification { get; }

    /// <summary>The root mean square of the relative HJB residual on fresh states of the domain.</summary>
    public double HjbResidual => Verification.HjbResidual;

    /// <summary>
    /// The unit of each state in a value law's kernel. For a policy law it is half the domain's width.
    /// </summary>
    public IReadOnlyList<double> StateScale =>
        (UnverifiedController.ValueLaw?.Function.Scale ?? UnverifiedController.Plant.HalfWidths).AsReadOnly();

    /// <summary>
    /// The value method's rounds that led to the controller. There are none if LQR was enough, or for a policy law.
    /// </summary>
    public IReadOnlyList<SolveRound> Rounds { get; internal init; } = [];

    /// <summary>What the solver did beyond the usual course, and why.</summary>
    public IReadOnlyList<string> Notes { get; internal init; } = [];

    /// <summary>The time of each phase.</summary>
    public IReadOnlyDictionary<string, TimeSpan> PhaseTimes { get; internal init; } = new Dictionary<string, TimeSpan>();

    /// <inheritdoc/>
    public override string ToString() => $"{Status}: {Message}";
}
