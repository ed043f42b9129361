using System.Diagnostics;
using RkhsPi.Feedback;
using RkhsPi.Iteration;
using RkhsPi.Margins;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Support;
using RkhsPi.Verification;

namespace RkhsPi;

/// <summary>The paper's policy iteration (its Algorithm 1), with a kernel and centers of the caller's choice.</summary>
public static class PolicyIteration
{
    // The states on which the result is judged. They are the same in every call, so that results can be compared.
    private const int FreshStates = 500;
    private const int FreshSeed = 0x0F2E_5A11;

    // A speed below this share of LQR's decay rate, in half-widths of the domain, is rounding error.
    private const double StandstillSpeed = 1e-14;

    private const string Advice = "The first policy may not stabilize the whole domain.";

    /// <summary>Iterates at selected centers, with the selection's kernel and first policy.</summary>
    public static PolicyIterationResult Run(
        ControlProblem problem,
        CenterSelection selection,
        PolicyIterationOptions? options = null,
        IProgress<SolveProgress>? progress = null,
        CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(selection);
        options ??= new();
        options = options with { InitialPolicy = options.InitialPolicy ?? selection.InitialPolicy };
        return RunAt(problem, selection.Kernel, selection.Centers, options, progress, cancellation);
    }

    /// <summary>
    /// Iterates at the caller's own centers, stored row by row. The kernel sees their distance from the set-point.
    /// </summary>
    /// <exception cref="ArgumentException">
    /// The problem is malformed, a setting is out of range, or a center is repeated, is the set-point, or is a state
    /// where the first policy stands still.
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
        Plant plant = PolicyEquations.PlantOf(problem);
        CheckOptions(options);
        Guard.InRange(Guard.Rows(centers, plant.N), 1, GreedySelector.MaxCenters, "The number of centers");
        Guard.Finite(centers);

        using Activity? activity = PhaseClock.StartCall("iterate");
        using Burst burst = Burst.Begin();
        PhaseClock clock = new();
        HjbSample first = HjbSample.Under(plant, centers.ToArray(), options.InitialPolicy);
        CheckCenters(first);
        PolicyIterator iterator = new(PolicyEquations.PlainForm(plant, kernel), first, options)
        {
            Progress = (done, residual) => progress?.Report(new("iteration", done, options.MaxIterations, residual)),
            Cancellation = cancellation,
        };
        IterationStatus ending = clock.Time("iteration", () => iterator.Run());
        return clock.Time("checks", () => Conclude(plant, iterator, ending, options, clock));
    }

    private static PolicyIterationResult Conclude(
        Plant plant, PolicyIterator iterator, IterationStatus ending, PolicyIterationOptions options, PhaseClock clock)
    {
        ValueFunction function = iterator.Function;
        double[] states = plant.Domain.Sample(FreshStates, new Random(FreshSeed));
        HjbSample fresh = HjbSample.Under(plant, states, function);
        (IterationStatus status, string message) = Judge(ending, iterator, fresh, options);
        Controller controller = new(plant, function, plant.Linear.Law, TrainedRegion.Around(plant, function, states));
        return new(status, message, controller, fresh.RmsResidual, iterator.History, clock);
    }

    private static (IterationStatus Status, string Message) Judge(
        IterationStatus ending, PolicyIterator iterator, HjbSample fresh, PolicyIterationOptions options)
    {
        const string FalseSolution = "This is a false solution of the HJB equation";
        if (ending == IterationStatus.Diverged)
        {
            return (ending, $"An iterate was not finite. {Advice}");
        }

        IterationRecord last = iterator.History[^1];
        int count = iterator.History.Count;
        if (ending == IterationStatus.NotConverged)
        {
            string change = Invariant($"The value function still changed by {last.Change:G2} in iteration {count}.");
            return (ending, $"{change} {Advice}");
        }

        if (last.ActiveBounds > 0)
        {
            const string Consequence = "so they have bent the result. Widen them, or only check them.";
            string active = Invariant($"{last.ActiveBounds} enforced bounds are still active");
            return (IterationStatus.BoundsViolated, $"{active}, {Consequence}");
        }

        if (!last.NonNegative || !fresh.IsNonNegative())
        {
            return (IterationStatus.FalseSolution, $"{FalseSolution}: it is negative in the domain. {Advice}");
        }

        bool isStable = LocalStability.GrowthRate(fresh.Plant, iterator.Function) < 0;
        if (!isStable)
        {
            return (IterationStatus.FalseSolution, $"{FalseSolution}: it does not stabilize the set-point. {Advice}");
        }

        // The default bounds are sure to hold only near the set-point, so breaking them is no fault.
        bool hasOwnBounds = options.Bounds == ValueBounds.Quadratic && (options.Alpha ?? options.Beta) is not null;
        if (hasOwnBounds && !last.WithinQuadraticBounds)
        {
            return (IterationStatus.BoundsViolated, "The value function breaks the given quadratic bounds.");
        }

        if (fresh.RmsResidual > options.AcceptableResidual)
        {
            string residual = Invariant($"The relative HJB residual between the centers is {fresh.RmsResidual:G2}.");
            return (IterationStatus.Inaccurate, $"{residual} Use more centers or another gamma. {Advice}");
        }

        return (IterationStatus.Converged, Invariant($"Converged in {count} iterations."));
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
        Plant plant = centers.Plant;
        int[] firstOccurrences = PointSet.FirstOccurrences(centers.Offsets, plant.N);
        for (int k = 0; k < centers.Count; k++)
        {
            if (FaultOf(centers, k, firstOccurrences[k]) is { } fault)
            {
                string state = plant.Describe(centers.States.AsSpan(k * plant.N, plant.N));
                throw new ArgumentException(Invariant($"Center {k} ({state}) {fault}."), nameof(centers));
            }
        }
    }

    private static string? FaultOf(HjbSample centers, int index, int firstOccurrence)
    {
        Plant plant = centers.Plant;
        int n = plant.N;
        if (firstOccurrence != index)
        {
            return Invariant($"is a duplicate of center {firstOccurrence}");
        }

        if (PolicyEquations.IsAtSetpoint(plant, centers.Offsets.AsSpan(index * n, n)))
        {
            return "is at the set-point (the origin), where the equation says nothing";
        }

        double speed = 0;
        for (int i = 0; i < n; i++)
        {
            speed = Math.Max(speed, Math.Abs(centers.Rates[index * n + i]) / plant.HalfWidths[i]);
        }

        if (speed <= StandstillSpeed * plant.Linear.DecayRate)
        {
            return "is a state where the closed loop stands still, so the first policy does not stabilize the plant";
        }

        return null;
    }
}
