using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi;

/// <summary>
/// Overrides of what <see cref="HjbSolver"/> otherwise chooses. Null leaves the choice to it.
/// The policy method heeds the method, the time limit, the budget of centers, the seed and the acceptable loss.
/// </summary>
public sealed record SolverOptions
{
    /// <summary>The most centers that any method may be asked for. Their Gram matrix takes 3 GB.</summary>
    internal const int CenterLimit = 20_000;

    /// <summary>The method. By default the value method serves where it can, and the policy method elsewhere.</summary>
    public SolverMethod? Method { get; init; }

    /// <summary>
    /// The solve ends within this time, with the best controller that it has verified by then, or with a failure.
    /// </summary>
    public TimeSpan? TimeLimit { get; init; }

    /// <summary>The relative HJB residual, as a root mean square, at which to stop.</summary>
    public double Tolerance { get; init; } = 1e-8;

    /// <summary>
    /// The budget of centers. The value method's default is 400 for up to two states, 1000 for up to four, 1500 for up
    /// to twelve, and 2000 beyond. It grows, up to 2400, if the controller would otherwise fail its verification.
    /// The policy method's is 256.
    /// </summary>
    public int? MaxCenters { get; init; }

    /// <summary>The kernel's radial part.</summary>
    public KernelProfile? Profile { get; init; }

    /// <summary>The kernel's degree. From 3 on, the controller is exactly LQR at the set-point.</summary>
    public int? Degree { get; init; }

    /// <summary>
    /// The kernel's shape, in scaled states. Giving it also keeps the scale at the domain's half-widths.
    /// </summary>
    public double? Gamma { get; init; }

    /// <summary>The unit of each state in the kernel. The default starts from the domain's half-widths.</summary>
    public IReadOnlyList<double>? StateScale { get; init; }

    /// <summary>How kernels and shapes are compared.</summary>
    public ShapeRule ShapeRule { get; init; }

    /// <summary>Whether the value function is LQR's plus a kernel part, rather than the kernel part alone.</summary>
    public bool QuadraticPart { get; init; } = true;

    /// <summary>Whether candidates follow closed-loop trajectories out of the domain.</summary>
    public bool FollowTrajectories { get; init; } = true;

    /// <summary>The first policy. The default is LQR, which also takes over if this one leads nowhere.</summary>
    public StateFunction? InitialPolicy { get; init; }

    /// <summary>The formulation of the inequalities.</summary>
    public ValueBounds Bounds { get; init; }

    /// <summary>
    /// Whether every step keeps the bounds. By default they are enforced, and steps damped, only after a plain
    /// iteration goes wrong.
    /// </summary>
    public bool? EnforceBounds { get; init; }

    /// <summary>The seed of all sampling. On one machine, one seed gives one result.</summary>
    public int Seed { get; init; }

    /// <summary>The largest HJB residual and value error with which a controller passes its verification.</summary>
    public double AcceptableResidual { get; init; } = AcceptanceDefaults.Tolerance;

    /// <summary>The share by which a controller's closed-loop cost may exceed that of optimal trajectories.</summary>
    public double AcceptableLoss { get; init; } = AcceptanceDefaults.Loss;

    internal void Check(Plant plant)
    {
        Guard.Positive(Tolerance, "The tolerance");
        Guard.Positive(AcceptableResidual, "The acceptable residual");
        Guard.InRange(MaxCenters ?? 1, 1, CenterLimit, "The most centers");
        _ = new Kernel(Profile ?? default, Gamma ?? 1, Degree ?? 0);
        Guard.Positive(AcceptableLoss, "The acceptable loss");
        Guard.Positive(TimeLimit?.TotalSeconds ?? 1, "The time limit");
        Guard.Defined(Method ?? default, "method");
        Guard.Defined(ShapeRule, "shape rule");
        Guard.Defined(Bounds, "bounds");
        if (Method == SolverMethod.Value && plant.BeyondHjb is string feature)
        {
            const string Advice = "Leave the method out, or choose \"policy\".";
            throw new ProblemException("solver.method", $"The value method cannot serve {feature}. {Advice}");
        }

        if (!QuadraticPart && Degree > 2)
        {
            throw new ArgumentException("Without the quadratic part, the degree must be at most 2.");
        }

        if (StateScale is not null)
        {
            double[] units = [.. StateScale.Select(unit => Guard.Positive(unit, "The scale of a state"))];
            Guard.Length(units, plant.N, "The scale");
        }
    }
}
