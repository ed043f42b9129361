using System.Diagnostics;
using RkhsPi.Feedback;
using RkhsPi.Iteration;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Recovery;
using RkhsPi.Support;
using RkhsPi.Verification;

namespace RkhsPi;

/// <summary>How the next center is found.</summary>
public enum SelectionRule
{
    /// <summary>The exact rule on a pool of candidates that is drawn anew for each block of centers.</summary>
    Fast = 0,

    /// <summary>The paper's rule: the worst of all candidates. It stores candidates × centers numbers.</summary>
    Exact = 1,
}

/// <summary>Settings of greedy center selection.</summary>
public sealed record SelectionOptions
{
    /// <summary>The most centers. Selection ends sooner if the kernel cannot tell more candidates apart.</summary>
    public int MaxCenters { get; init; } = 200;

    /// <summary>Selection ends once no candidate's relative residual is larger.</summary>
    public double Tolerance { get; init; }

    /// <summary>The rule.</summary>
    public SelectionRule Rule { get; init; }

    /// <summary>The first policy, which must stabilize the plant. The default is LQR.</summary>
    public StateFunction? InitialPolicy { get; init; }

    /// <summary>The seed of the fast rule's pools.</summary>
    public int Seed { get; init; }
}

/// <summary>Centers chosen for a kernel and a first policy.</summary>
public sealed class CenterSelection
{
    internal CenterSelection(
        Kernel kernel,
        StateFunction? policy,
        double[] centers,
        double residual,
        IReadOnlyList<double> history,
        PhaseClock clock)
    {
        Kernel = kernel;
        InitialPolicy = policy;
        States = centers;
        Residual = residual;
        ResidualHistory = history;
        PhaseTimes = clock.Times;
    }

    /// <summary>The kernel.</summary>
    public Kernel Kernel { get; }

    /// <summary>The number of centers.</summary>
    public int Count => ResidualHistory.Count;

    /// <summary>The centers in the order chosen, row by row.</summary>
    public ReadOnlySpan<double> Centers => States;

    /// <summary>The largest relative residual over all candidates, with all centers in place.</summary>
    public double Residual { get; }

    /// <summary>The relative residual at each center just before it was chosen.</summary>
    public IReadOnlyList<double> ResidualHistory { get; }

    /// <summary>The time of each phase.</summary>
    public IReadOnlyDictionary<string, TimeSpan> PhaseTimes { get; }

    internal StateFunction? InitialPolicy { get; }

    internal double[] States { get; }
}

/// <summary>
/// Chooses centers one at a time, where the first policy's generalized HJB residual is largest relative to the running
/// cost.
/// </summary>
public static class GreedySelector
{
    internal const int MaxCenters = SolverOptions.CenterLimit;

    /// <summary>Chooses centers. The kernel sees the distance from the set-point, in the user's units.</summary>
    /// <exception cref="ArgumentException">
    /// The problem is malformed or not finite at a candidate, or a setting is out of range.
    /// </exception>
    public static CenterSelection Select(
        ControlProblem problem,
        Kernel kernel,
        Candidates candidates,
        SelectionOptions? options = null,
        IProgress<SolveProgress>? progress = null,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(problem);
        ArgumentNullException.ThrowIfNull(kernel);
        ArgumentNullException.ThrowIfNull(candidates);
        options ??= new();
        Plant plant = PolicyEquations.PlantOf(problem);
        Check(plant, candidates, options);

        using Activity? activity = PhaseClock.StartCall("select");
        using Burst burst = Burst.Begin();
        PhaseClock clock = new();
        ValueFunction form = PolicyEquations.PlainForm(plant, kernel);
        GreedyCandidates equations = clock.Time(
            "model", () => PolicyEquations.At(HjbSample.Under(plant, candidates.Points, options.InitialPolicy), form));

        using DenseArena arena = new();
        GreedyRecovery greedy = new(kernel, equations, PolicyEquations.OriginCondition(form), options.MaxCenters, arena)
        {
            Tolerance = options.Tolerance,
            Progress = (count, residual) => progress?.Report(new("selection", count, options.MaxCenters, residual)),
            Cancellation = cancellation,
        };
        KernelExpansion fit = clock.Time(
            "selection", () => options.Rule == SelectionRule.Exact ? greedy.RunExact() : greedy.RunPooled(options.Seed));
        cancellation.ThrowIfCancellationRequested();
        PhaseClock.CountCenters(greedy.Chosen.Count);

        double residual = clock.Time("residual", () => Spans.MaxAbs(equations.Residuals(fit)).OrInfinity());
        double[] centers = Spans.Gather(candidates.Points, plant.N, [.. greedy.Chosen]);
        return new(kernel, options.InitialPolicy, centers, residual, greedy.History, clock);
    }

    private static void Check(Plant plant, Candidates candidates, SelectionOptions options)
    {
        Guard.InRange(options.MaxCenters, 1, MaxCenters, nameof(options.MaxCenters));
        Guard.NotNegative(options.Tolerance, nameof(options.Tolerance));
        Guard.Defined(options.Rule, "selection rule");
        if (candidates.Dimension != plant.N)
        {
            string found = Invariant($"The candidates have {candidates.Dimension} coordinates");
            throw new ArgumentException(Invariant($"{found}, but the problem has {plant.N} states."), nameof(candidates));
        }
    }
}
