using RkhsPi.Recovery;

namespace RkhsPi;

/// <summary>How an optimal recovery ended.</summary>
public enum RecoveryStatus
{
    /// <summary>The function meets every constraint.</summary>
    Solved = 0,

    /// <summary>The constraints contradict each other, or the kernel is too flat to tell them apart.</summary>
    Infeasible = 1,

    /// <summary>Gauss-Newton used all its steps.</summary>
    IterationLimit = 2,

    /// <summary>No step along the Gauss-Newton direction reduces the residual.</summary>
    Stalled = 3,

    /// <summary>An equation or the Gram matrix gave NaN or infinity.</summary>
    NotFinite = 4,
}

/// <summary>The function of least norm under some constraints.</summary>
public sealed class RecoveryResult
{
    internal RecoveryResult(RecoveryStatus status, Recovered recovered, double violation, int iterations)
    {
        Status = status;
        Function = recovered.Function;
        Violation = violation;
        Iterations = iterations;
        Multipliers = recovered.Multipliers.AsReadOnly();
        BoundMultipliers = recovered.BoundMultipliers.AsReadOnly();

        // A function's own terms, applied to it, sum to its squared norm.
        Norm = Math.Sqrt(Math.Max(0, Function.Apply(Function.Terms).Sum()));
    }

    /// <summary>How the recovery ended.</summary>
    public RecoveryStatus Status { get; }

    /// <summary>The recovered function, or the last iterate if the status is a failure.</summary>
    public KernelExpansion Function { get; }

    /// <summary>The function's norm in the kernel's Hilbert space.</summary>
    public double Norm { get; }

    /// <summary>By how much the worst equation or bound is missed.</summary>
    public double Violation { get; }

    /// <summary>The number of linear problems solved.</summary>
    public int Iterations { get; }

    /// <summary>The weight of each equation's basis function in the last linear problem.</summary>
    public IReadOnlyList<double> Multipliers { get; }

    /// <summary>
    /// The weight of each bound's basis function: positive at a lower bound, negative at an upper one, else zero.
    /// </summary>
    public IReadOnlyList<double> BoundMultipliers { get; }
}
