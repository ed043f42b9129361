using System.Diagnostics;
using RkhsPi.Analysis;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi;

/// <summary>Gathers the evidence that a user needs before closing a loop. It is sampled evidence on the model, not proof.</summary>
public static class Verifier
{
    private const double RunTolerance = 1e-6;

    /// <summary>Checks a controller at fresh states and in closed-loop runs.</summary>
    public static VerificationReport Verify(
        Controller controller, VerificationOptions? options = null, IProgress<SolveProgress>? progress = null, CancellationToken cancellation = default)
    {
        ArgumentNullException.ThrowIfNull(controller);
        options ??= new();
        Plant plant = controller.Plant;
        Guard.InRange(options.States, 100, 20_000_000 / plant.N, "The number of states to verify at");
        int runs = Guard.InRange(options.Runs ?? (plant.N > 12 ? 32 : 256), 4, 100_000, "The number of runs");
        Guard.InRange(options.ReferenceSolutions, 0, 10_000, "The number of reference solutions");
        Guard.Positive(options.Tolerance, "The tolerance");
        using Activity? activity = PhaseClock.StartCall("verify");
        PhaseClock clock = new();
        DomainSampler sampler = new(plant, options.Seed ^ 0x5EED_F00D);
        VerificationReport report = clock.Time("residual", () => ValueChecks.Add(new(), plant, controller.Function, sampler, options));
        progress?.Report(new("closed loop", 0, runs, report.HjbResidual));
        double[][] starts = sampler.Starts(runs);
        (report, double[]? lost) = clock.Time("closed loop", () => InClosedLoop(controller, starts, report, cancellation));
        if (options.ReferenceSolutions > 0)
        {
            report = clock.Time("open loop", () => AgainstOpenLoop(controller, [.. sampler.Uniform(options.ReferenceSolutions).Chunk(plant.N)], report, progress, cancellation));
        }

        return report with { Failures = [.. Judge(report, options, lost is null ? "" : plant.Describe(lost))], PhaseTimes = clock.Times };
    }

    /// <summary>The relative ℓ² distance between v and the cost of the runs that arrive. v knows nothing of runs that wrap.</summary>
    internal static double? ValueError(Controller controller, double[][] starts, LoopRun[] runs) =>
        ValueError(controller, [.. starts.Zip(runs).Where(pair => pair.Second is { Arrived: true, Wrapped: false }).Select(pair => (pair.First, pair.Second.Cost))]);

    private static IEnumerable<string> Judge(VerificationReport report, VerificationOptions options, string lost)
    {
        if (!report.NonNegative)
        {
            yield return "The value function is negative in the domain, so it is not the true solution of the HJB equation.";
        }

        if (!report.LocallyStable)
        {
            yield return "The closed loop is unstable at the set-point.";
        }

        if (report.StableFraction < 1)
        {
            yield return Invariant($"{(1 - report.StableFraction) * report.Runs:F0} of {report.Runs} closed-loop runs do not reach the set-point, such as the one from {lost}.");
        }

        if (report.HjbResidual > options.Tolerance)
        {
            yield return Invariant($"The relative HJB residual on fresh states is {report.HjbResidual:G2}, above {options.Tolerance}.");
        }

        // Uniform states are rarely near the set-point, and their costs dwarf those there.
        if (report.NearHjbResidual > options.Tolerance)
        {
            yield return Invariant($"The relative HJB residual near the set-point is {report.NearHjbResidual:G2}, above {options.Tolerance}: the model may change faster there than the centers resolve.");
        }

        if (report.ValueError > options.Tolerance)
        {
            yield return Invariant($"The value function is off the closed-loop cost by {report.ValueError:G2}, above {options.Tolerance}.");
        }

        // The slack covers the error of the integration where the two laws are nearly the same.
        if (report.CostRatioToLqr > 1.001)
        {
            yield return Invariant($"The mean cost is {report.CostRatioToLqr:G5} times LQR's.");
        }

        if (report.ReferenceError > options.Tolerance)
        {
            yield return Invariant($"The value function is off the open-loop solutions by {report.ReferenceError:G2}, above {options.Tolerance}.");
        }

        if (2 * report.ReferenceSolutions < options.ReferenceSolutions)
        {
            yield return Invariant($"Only {report.ReferenceSolutions} of {options.ReferenceSolutions} open-loop solutions converged, which is too few to compare with. That is no fault found in the controller; verify without them.");
        }
    }

    private static (VerificationReport, double[]?) InClosedLoop(Controller controller, double[][] starts, VerificationReport report, CancellationToken cancellation)
    {
        LoopRunner runner = new(new(controller.Plant, controller.Input), RunTolerance, starts.Length);
        LoopRun[] runs = runner.RunAll(starts, cancellation);
        LoopRun[] lqr = ClosedLoop.RunAll(controller.Plant, controller.Lqr.Input, starts, RunTolerance, record: false, cancellation);
        int[] arrived = [.. Enumerable.Range(0, runs.Length).Where(k => runs[k].Arrived)], both = [.. arrived.Where(k => lqr[k].Arrived)];
        report = report with
        {
            LocallyStable = runner.Linear.IsStable,
            Runs = runs.Length,
            StableFraction = arrived.Length / (double)runs.Length,
            LqrStableFraction = lqr.Count(run => run.Arrived) / (double)runs.Length,
            CostRatioToLqr = both.Length == 0 ? null : (both.Sum(k => runs[k].Cost) + 1e-300) / (both.Sum(k => lqr[k].Cost) + 1e-300),
            ValueError = ValueError(controller, starts, runs),
            Notes = runs.Any(run => run.Wrapped) ? [Invariant($"In {runs.Count(run => run.Wrapped)} of {runs.Length} runs an angle wraps. The controller always aims for the nearer way round, which may not be the cheaper one there.")] : [],
        };
        return (report, starts.Where((_, k) => !runs[k].Arrived).FirstOrDefault());
    }

    private static VerificationReport AgainstOpenLoop(Controller controller, double[][] starts, VerificationReport report, IProgress<SolveProgress>? progress, CancellationToken cancellation)
    {
        ControlProblem problem = controller.Problem;
        OpenLoopSolution[] solutions = new OpenLoopSolution[starts.Length];
        for (int first = 0, batch = Math.Min(Compute.Threads, 4); first < starts.Length; first += batch)
        {
            progress?.Report(new("open loop", first, starts.Length, report.HjbResidual));
            Workers.For(Math.Min(batch, starts.Length - first), problem.IsThreadSafe, k =>
                solutions[first + k] = OpenLoopSolver.Solve(problem, starts[first + k], problem.StateCount > 12 ? 1e-6 : null, cancellation));
        }

        (double[], double)[] known = [.. starts.Zip(solutions).Where(pair => pair.Second.Status == OpenLoopStatus.Converged).Select(pair => (pair.First, pair.Second.Value))];
        return report with { ReferenceSolutions = known.Length, ReferenceError = ValueError(controller, known) };
    }

    private static double? ValueError(Controller controller, (double[] State, double Cost)[] known) =>
        ValueChecks.Error(controller, [.. known.Select(item => item.State)], [.. known.Select(item => item.Cost)]);
}
