using RkhsPi.Feedback;
using RkhsPi.Iteration;
using RkhsPi.Kernels;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Recovery;
using RkhsPi.Simulations;
using RkhsPi.Verification;

namespace RkhsPi.ValueFit;

/// <summary>
/// The costs of closed-loop runs from states of the domain, as equations v(x) = cost. A run's cost is off the optimum
/// only by the square of the policy's error, while a fitted v is off by its whole residual along the run. So these
/// equations keep a poor fit outside the domain from spoiling the values inside it.
/// </summary>
/// <param name="States">The starts, row by row.</param>
/// <param name="Costs">The cost from each.</param>
internal sealed record RunCosts(double[] States, double[] Costs)
{
    // Well below the errors of v that these costs are used to correct.
    private const double RunTolerance = 1e-5;

    // An error beyond this many times the mean counts less, since that run may cross a kink.
    private const double OutlierRatio = 2;

    public static RunCosts None { get; } = new([], []);

    /// <summary>The weight of a cost's error, where a residual's is 1.</summary>
    public double Weight { get; init; } = 1;

    /// <summary>Runs a controller from the starts. A run that is lost, or wraps an angle, says nothing of v.</summary>
    public static RunCosts Measure(Controller controller, double[][] starts, CancellationToken cancellation)
    {
        Plant plant = controller.Plant;
        LoopRun[] runs = LoopRunner.RunAll(Loop.Of(controller, plant), starts, RunTolerance, cancellation);
        bool IsTelling(int run) => runs[run] is { Arrived: true, Wrapped: false, Cost: > 0 };
        int[] kept = [.. Enumerable.Range(0, runs.Length).Where(IsTelling)];
        return new([.. kept.SelectMany(k => starts[k])], [.. kept.Select(k => runs[k].Cost)]);
    }

    /// <summary>(cost − v) / cost at each state.</summary>
    public double[] Errors(Plant plant, ValueFunction function)
    {
        double[] values = HjbSample.Under(plant, States, function).Values;
        return [.. values.Zip(Costs, (value, cost) => 1 - value / cost)];
    }

    /// <summary>The equations for a change of the function.</summary>
    public GreedyCandidates Equations(Plant plant, ValueFunction function)
    {
        double[] errors = Errors(plant, function);
        double outlier = OutlierRatio * Spans.MeanAbs(errors) + 1e-300;
        double[] targets = new double[errors.Length];
        double[] units = new double[errors.Length];
        for (int k = 0; k < errors.Length; k++)
        {
            targets[k] = errors[k] * Costs[k];
            units[k] = Costs[k] * Math.Max(1, Math.Abs(errors[k]) / outlier) / Weight;
        }

        double[] points = PolicyEquations.InKernelUnits(plant.Offsets(States), function);
        return new(FunctionalTable.Values(plant.N, points), targets, units);
    }
}
