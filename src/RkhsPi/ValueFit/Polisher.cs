using RkhsPi.Analysis;
using RkhsPi.Feedback;
using RkhsPi.Iteration;
using RkhsPi.Kernels;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Recovery;

namespace RkhsPi.ValueFit;

/// <summary>Minimizes the HJB residual over many states, and the misfit to any run costs, by Gauss-Newton on the weights of a value function's own centers.</summary>
internal static class Polisher
{
    private const int MaxSteps = 10;

    // A run's cost says as much as the residuals at the many states along it.
    private const double CostWeight = 10;

    /// <summary>Takes steps while each gains enough. The result is never worse on these states than the start.</summary>
    public static ValueFunction Polish(SynthesisContext context, ValueFunction function, double[] states, RunCosts costs)
    {
        Plant plant = context.Plant;
        using DenseArena arena = new();
        FunctionalTable terms = function.Expansion.Terms;
        Kernel kernel = function.Expansion.Kernel;

        // A radial kernel's condition s(0) = 0 would be lost.
        if (kernel.Degree == 0 || new LinearRecovery(kernel, arena, context.Shift).Factor(new(terms)) is not var (factor, _))
        {
            return function;
        }

        LeastSquaresRecovery fit = new(new(kernel, terms), factor, arena);
        double[] weights = [.. Enumerable.Repeat(1.0, terms.Count)];
        HjbSample sample = HjbSample.Under(plant, states, function);
        for (int step = 0; step < MaxSteps; step++)
        {
            double[] excess = [.. sample.Residuals.Zip(sample.Units, (residual, unit) => -residual * unit)];
            GreedyCandidates equations = new(PolicyEquations.Functionals(sample, function), excess, ResidualWeights.RobustUnits(sample));
            if (fit.Solve(equations.Concat(costs.Equations(plant, function, CostWeight)), context.Cancellation) is not { } correction)
            {
                break;
            }

            // The units move with the policy, so the comparison keeps those of the step's start.
            double[] units = ResidualWeights.Units(sample);
            double Misfit(HjbSample at, ValueFunction of) =>
                (ResidualWeights.MeanResidual(at, units) + CostWeight * costs.Errors(plant, of).Sum(Math.Abs) / at.Count) * RoundingNoise.Penalty(plant, of, states);
            (double before, double after) = (Misfit(sample, function), double.NaN);
            for (double length = 1; length > 0.02 && !(after < before); length /= 2)
            {
                double[] moved = [.. weights];
                Spans.AddScaled(length, correction, moved);
                ValueFunction next = function.With(context.Stored(fit.Combine(moved)));
                HjbSample trial = HjbSample.Under(plant, states, next);
                after = Misfit(trial, next);
                (weights, function, sample) = after < before ? (moved, next, trial) : (weights, function, sample);
            }

            if (!(after < 0.9 * before))
            {
                break;
            }
        }

        return function;
    }
}
