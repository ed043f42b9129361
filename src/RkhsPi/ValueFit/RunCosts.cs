using RkhsPi.Analysis;
using RkhsPi.Feedback;
using RkhsPi.Iteration;
using RkhsPi.Kernels;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Recovery;

namespace RkhsPi.ValueFit;

/// <summary>
/// The costs of closed-loop runs from states of the domain, as equations v(x) = cost. A run's cost is off the optimum
/// only by the square of the policy's error, while a fitted v is off by its whole residual along the run. So these
/// equations keep a poor fit outside the domain from spoiling the values inside it.
/// </summary>
internal sealed record RunCosts(double[] States, double[] Costs)
{
    public static RunCosts None { get; } = new([], []);

    /// <summary>Runs a controller from the starts. Runs that are lost, or in which an angle wraps, say nothing of v.</summary>
    public static RunCosts Measure(Controller controller, double[][] starts, CancellationToken cancellation)
    {
        LoopRun[] runs = ClosedLoop.RunAll(controller.Plant, controller.Input, starts, 1e-6, record: false, cancellation);
        int[] kept = [.. Enumerable.Range(0, runs.Length).Where(k => runs[k] is { Arrived: true, Wrapped: false, Cost: > 0 })];
        return new([.. kept.SelectMany(k => starts[k])], [.. kept.Select(k => runs[k].Cost)]);
    }

    /// <summary>(cost − v) / cost at each state.</summary>
    public double[] Errors(Plant plant, ValueFunction function) => [.. HjbSample.Under(plant, States, function).Values.Zip(Costs, (value, cost) => 1 - value / cost)];

    /// <summary>The equations for a change of the function. An error that stands out counts less, since that run may cross a kink.</summary>
    public GreedyCandidates Equations(Plant plant, ValueFunction function, double weight)
    {
        double[] errors = Errors(plant, function);
        double usual = 2 * Spans.MeanAbs(errors) + 1e-300;
        return new(
            FunctionalTable.Values(plant.N, PolicyEquations.InKernelUnits(plant.Offsets(States), function)),
            [.. errors.Zip(Costs, (error, cost) => error * cost)],
            [.. errors.Zip(Costs, (error, cost) => cost * Math.Max(1, Math.Abs(error) / usual) / weight)]);
    }
}
