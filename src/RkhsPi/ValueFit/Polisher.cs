using RkhsPi.Feedback;
using RkhsPi.Fitting;
using RkhsPi.Iteration;
using RkhsPi.Kernels;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Recovery;
using RkhsPi.Verification;

namespace RkhsPi.ValueFit;

/// <summary>
/// Minimizes the HJB residual over many states, and the misfit to any run costs, by Gauss-Newton on the weights of a
/// value function's own centers.
/// </summary>
internal sealed class Polisher
{
    private const int MaxSteps = 10;

    // A step is halved at most five times.
    private const double ShortestStep = 1.0 / 32;

    // Each step costs as much as the first, so polishing ends with the first that gains less than a tenth.
    private const double GainRequiredOfStep = 0.9;

    // Least squares needs several equations per weight to even out the residual between them.
    private const int StatesPerCenter = 3;
    private const int ExtraStates = 3000;

    private readonly SynthesisContext context;
    private readonly Plant plant;
    private readonly double[] states;
    private readonly RunCosts costs;
    private readonly LeastSquaresRecovery leastSquares;
    private ValueFunction function;
    private double[] weights;
    private HjbSample sample;

    private Polisher(
        SynthesisContext context, ValueFunction start, double[] states, RunCosts costs, LeastSquaresRecovery leastSquares)
    {
        this.context = context;
        this.states = states;
        this.costs = costs;
        this.leastSquares = leastSquares;
        plant = context.Plant;
        function = start;

        // Each basis function is one of the start's terms, weight included, so all weights start at 1.
        weights = [.. Enumerable.Repeat(1.0, start.Expansion.Count)];
        sample = HjbSample.Under(plant, states, start);
    }

    /// <summary>Polishes on the first of the candidates. The result is never worse on them than the start.</summary>
    public static ValueFunction Polish(SynthesisContext context, ValueFunction start, double[] candidates, RunCosts costs)
    {
        // A radial kernel's condition s(0) = 0 would be lost.
        Kernel kernel = start.Expansion.Kernel;
        if (kernel.Degree == 0)
        {
            return start;
        }

        return context.Clock.Time("polish", () =>
        {
            using DenseArena arena = new();
            FunctionalTable terms = start.Expansion.Terms;
            LinearRecovery recovery = new(kernel, arena, context.Shift);
            if (recovery.Factor(new FunctionalList(terms)) is not var (factor, _))
            {
                return start;
            }

            double[] states = StatesFor(context.Plant, start, candidates);
            LeastSquaresRecovery leastSquares = new(new KernelBasis(kernel, terms), factor, arena);
            return new Polisher(context, start, states, costs, leastSquares).Run();
        });
    }

    // Candidates, and the centers themselves, where the residual would otherwise be free to spike.
    private static double[] StatesFor(Plant plant, ValueFunction function, double[] candidates)
    {
        int n = plant.N;
        double[] points = function.Expansion.Terms.Points;
        double[] centers = new double[points.Length];
        for (int k = 0; k < points.Length; k++)
        {
            centers[k] = plant.Setpoint[k % n] + points[k] * function.Scale[k % n];
        }

        int count = Math.Min(candidates.Length / n, StatesPerCenter * function.Expansion.Count + ExtraStates);
        return [.. candidates.AsSpan(0, count * n), .. centers];
    }

    private ValueFunction Run()
    {
        for (int step = 0; step < MaxSteps; step++)
        {
            context.Report("polish", step, MaxSteps, sample.RmsResidual);
            if (Correction() is not { } correction)
            {
                break;
            }

            bool gainedEnough = MoveAlong(correction) < GainRequiredOfStep;
            if (!gainedEnough)
            {
                break;
            }
        }

        return function;
    }

    // The change of the weights that best cancels the linearized residuals.
    private double[]? Correction()
    {
        double[] excess = new double[sample.Count];
        for (int k = 0; k < excess.Length; k++)
        {
            excess[k] = -sample.Residuals[k] * sample.Units[k];
        }

        FunctionalTable functionals = PolicyEquations.Functionals(sample, function);
        GreedyCandidates equations = new(functionals, excess, ResidualWeights.RobustUnits(sample));
        return leastSquares.Solve(equations.Concat(costs.Equations(plant, function)), context.Cancellation);
    }

    // Takes the longest step that lowers the misfit, and returns the share of the misfit that is left.
    private double MoveAlong(double[] correction)
    {
        // The units move with the policy, so the comparison keeps those of the step's start.
        double[] units = ResidualWeights.Units(sample);
        double before = Misfit(function, sample, units);
        for (double length = 1; length >= ShortestStep; length /= 2)
        {
            context.Cancellation.ThrowIfCancellationRequested();
            double[] movedWeights = [.. weights];
            Spans.AddScaled(length, correction, movedWeights);
            ValueFunction moved = function.With(context.Stored(leastSquares.Combine(movedWeights)));
            HjbSample movedSample = HjbSample.Under(plant, states, moved);
            double after = Misfit(moved, movedSample, units);
            if (after < before)
            {
                weights = movedWeights;
                function = moved;
                sample = movedSample;
                return after / before;
            }
        }

        return 1;
    }

    private double Misfit(ValueFunction of, HjbSample at, double[] units)
    {
        double residual = ResidualWeights.MeanResidual(at, units);
        double costError = costs.Weight * costs.Errors(plant, of).Sum(Math.Abs) / at.Count;
        return (residual + costError) * RoundingNoise.Penalty(context, of, states);
    }
}
