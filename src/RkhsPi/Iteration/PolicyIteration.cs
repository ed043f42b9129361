using System.Diagnostics;
using RkhsPi.Analysis;
using RkhsPi.Feedback;
using RkhsPi.Iteration;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi;

/// <summary>The paper's policy iteration (its Algorithm 1), with a kernel and centers of the caller's choice.</summary>
public static class PolicyIteration
{
    private const int FreshStates = 500;

    /// <summary>Iterates at selected centers, with the selection's kernel and first policy.</summary>
    public static PolicyIterationResult Run(
        ControlProblem problem, CenterSelection selection, PolicyIterationOptions? options = null, IProgress<SolveProgress>? progress = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(selection);
        return RunAt(problem, selection.Kernel, selection.Centers, (options ?? new()) with { InitialPolicy = options?.InitialPolicy ?? selection.InitialPolicy }, progress, cancellation);
    }

    /// <summary>Iterates at the caller's own centers, stored row by row. The kernel sees their distance from the set-point.</summary>
    /// <exception cref="ArgumentException">
    /// The problem is malformed, a setting is out of range, or a center is repeated, is the set-point, or is a state where the first policy stands still.
    /// </exception>
    public static PolicyIterationResult RunAt(
        ControlProblem problem,
        Kernel kernel,
        ReadOnlySpan<double> centers,
        PolicyIterationOptions? options = null,
        IProgress<SolveProgress>? progress = null,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(problem);
        ArgumentNullException.ThrowIfNull(kernel);
        options ??= new();
        Plant plant = problem.Plant;
        CheckOptions(options);
        Guard.InRange(Guard.Rows(centers, plant.N), 1, GreedySelector.MaxCenters, "The number of centers");
        Guard.Finite(centers);
        double[] states = centers.ToArray();
        using Activity? activity = PhaseClock.StartCall("iterate");
        PhaseClock clock = new();
        HjbSample first = HjbSample.Under(plant, states, options.InitialPolicy);
        CheckCenters(first);
        int done = 0;
        PolicyIterator iterator = new(plant, PolicyEquations.PlainForm(plant, kernel), states, options)
        {
            Progress = record => progress?.Report(new("iteration", ++done, options.MaxIterations, record.HjbResidual)),
            Cancellation = cancellation,
        };
        IterationStatus ending = clock.Time("iteration", () => iterator.Run(first));
        return clock.Time("checks", () =>
        {
            HjbSample fresh = HjbSample.Under(plant, problem.Domain.Sample(FreshStates, new Random(0x0F2E_5A11)), iterator.Function);
            double residual = fresh.RmsResidual;
            (IterationStatus status, string message) = Judge(ending, iterator, fresh, residual, options);
            Controller controller = new(plant, iterator.Function, plant.Linear.Law, TrainedRegion.Around(plant, iterator.Function, fresh.States));
            return new PolicyIterationResult(status, message, controller, residual, iterator.History, clock);
        });
    }

    private static (IterationStatus, string) Judge(IterationStatus ending, PolicyIterator iterator, HjbSample fresh, double residual, PolicyIterationOptions options)
    {
        const string Advice = "The first policy may not stabilize the whole domain.";
        if (ending == IterationStatus.Diverged)
        {
            return (ending, $"An iterate was not finite. {Advice}");
        }

        IterationRecord last = iterator.History[^1];
        bool ownBounds = options.Bounds == ValueBounds.Quadratic && (options.Alpha ?? options.Beta) is not null;
        return ending == IterationStatus.NotConverged ? (ending, Invariant($"The value function still changed by {last.Change:G2} in iteration {iterator.History.Count}. {Advice}"))
            : last.ActiveBounds > 0 ? (IterationStatus.BoundsViolated, Invariant($"{last.ActiveBounds} enforced bounds are still active, so they have bent the result. Widen them, or only check them."))
            : !last.NonNegative || !fresh.IsNonNegative() ? (IterationStatus.FalseSolution, $"This is a false solution of the HJB equation: it is negative in the domain. {Advice}")
            : !(ClosedLoop.LocalGrowthRate(fresh.Plant, iterator.Function) < 0) ? (IterationStatus.FalseSolution, $"This is a false solution of the HJB equation: it does not stabilize the set-point. {Advice}")
            : ownBounds && !last.WithinQuadraticBounds ? (IterationStatus.BoundsViolated, "The value function breaks the given quadratic bounds.")
            : residual > options.AcceptableResidual ? (IterationStatus.Inaccurate, Invariant($"The relative HJB residual between the centers is {residual:G2}. Use more centers or another gamma. {Advice}"))
            : (ending, Invariant($"Converged in {iterator.History.Count} iterations."));
    }

    private static void CheckOptions(PolicyIterationOptions options)
    {
        Guard.InRange(options.MaxIterations, 1, 10_000, nameof(options.MaxIterations));
        Guard.NotNegative(options.Tolerance, nameof(options.Tolerance));
        Guard.Positive(options.AcceptableResidual, nameof(options.AcceptableResidual));
        Guard.Defined(options.Bounds, "bounds");
        Guard.NotNegative(options.Alpha ?? 0, nameof(options.Alpha));
        Guard.Positive(options.Beta ?? 1, nameof(options.Beta));
    }

    private static void CheckCenters(HjbSample centers)
    {
        (Plant plant, int n) = (centers.Plant, centers.Plant.N);
        int[] first = PointSet.FirstOccurrences(centers.Offsets, n);
        double[] speeds = [.. centers.Rates.Chunk(n).Select(rate => rate.Select((entry, i) => Math.Abs(entry) / plant.HalfWidths[i]).Max())];
        for (int k = 0; k < first.Length; k++)
        {
            string? fault = first[k] != k ? Invariant($"is a duplicate of center {first[k]}")
                : PolicyEquations.IsAtSetpoint(plant, centers.Offsets.AsSpan(k * n, n)) ? "is at the set-point (the origin), where the equation says nothing"
                : speeds[k] <= 1e-14 * plant.Linear.DecayRate ? "is a state where the closed loop stands still, so the first policy does not stabilize the plant" : null;
            if (fault is not null)
            {
                throw new ArgumentException(Invariant($"Center {k} ({plant.Describe(centers.States.AsSpan(k * n, n))}) {fault}."), nameof(centers));
            }
        }
    }
}
