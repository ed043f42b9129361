namespace RkhsPi;

/// <summary>One round of a solve: centers chosen for the latest policy, and a policy iteration at them.</summary>
public sealed record SolveRound
{
    internal SolveRound(Kernel kernel, IReadOnlyList<double> selection, IReadOnlyList<IterationRecord> iterations)
    {
        Kernel = kernel;
        SelectionHistory = selection;
        Iterations = iterations;
    }

    /// <summary>The kernel chosen.</summary>
    public Kernel Kernel { get; }

    /// <summary>The relative residual at each center just before it was chosen.</summary>
    public IReadOnlyList<double> SelectionHistory { get; }

    /// <summary>The policy iteration.</summary>
    public IReadOnlyList<IterationRecord> Iterations { get; }

    /// <summary>Whether the steps kept the bounds.</summary>
    public bool BoundsEnforced { get; internal init; }

    /// <summary>Whether the steps were damped.</summary>
    public bool Damped { get; internal init; }

    /// <summary>The root mean square of the relative HJB residual on states that were not candidates.</summary>
    public double HjbResidual { get; internal init; }
}
