using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.Verification;

/// <summary>The checks of a value function at sampled states, which need no run.</summary>
internal static class ValueChecks
{
    // Where the cost vanishes, the true v stands still for an instant, so there it may rise by this share of the unit.
    private const double RiseWhereCostVanishes = 0.05;

    private const int NearStream = 0x0C10_5E00;

    public static VerificationReport Measure(
        Controller controller, Plant plant, DomainSampler sampler, VerificationOptions options)
    {
        HjbSample At(double[] states) => HjbSample.OfController(plant, states, controller);

        int quarter = options.States / 4;
        HjbSample uniform = At(sampler.Uniform(options.States));
        HjbSample boundary = At(sampler.Boundary(quarter));
        HjbSample inward = At(sampler.Inward(quarter));
        HjbSample near = At(new DomainSampler(plant, options.Seed ^ NearStream).Near(quarter));
        HjbSample[] all = [uniform, boundary, inward];

        bool nonNegative = all.All(sample => sample.IsNonNegative());
        double level = all.SelectMany(ValuesThatRise).Concat(boundary.Values).Min();
        level = nonNegative && level > 0 ? level : 0;
        QuadraticBounds bounds = QuadraticBounds.Default(plant, plant.HalfWidths);
        return new()
        {
            MeasuredValue = true,
            HjbResidual = uniform.RmsResidual,
            NearHjbResidual = near.RmsResidual,
            MaxHjbResidual = Spans.MaxAbs(uniform.Residuals).OrInfinity(),
            NonNegative = nonNegative,
            WithinQuadraticBounds = all.All(sample => bounds.Hold(bounds.Squares(sample.Offsets), sample.Values)),
            DecreasingLevel = level,
            DecreasingFraction = level == 0 ? 0 : uniform.Values.Count(value => value < level) / (double)uniform.Count,
        };
    }

    /// <summary>
    /// The relative ℓ² distance between a controller's value and known costs, or null if none is known.
    /// </summary>
    public static double? Error(Controller controller, Start[] starts, double[] costs)
    {
        if (costs.Length == 0)
        {
            return null;
        }

        double[] errors = new double[costs.Length];
        double[] input = new double[controller.InputCount];
        double[] gradient = new double[controller.StateCount];
        for (int k = 0; k < costs.Length; k++)
        {
            controller.EvaluateAt(starts[k].State, starts[k].Plant.Parameters, input, gradient, out double value);
            errors[k] = value - costs[k];
        }

        return (Spans.Rms(errors) / (Spans.Rms(costs) + 1e-300)).OrInfinity();
    }

    /// <summary>The same against the runs that succeed. A value law's v knows nothing of runs that wrap an angle.</summary>
    public static double? Error(Controller controller, IEnumerable<(Start Start, LoopRun Run)> runs)
    {
        bool knowsWrapping = controller.Method == SolverMethod.Policy;
        var known = runs.Where(pair => pair.Run.Succeeded && (knowsWrapping || !pair.Run.Wrapped)).ToArray();
        return Error(controller, [.. known.Select(pair => pair.Start)], [.. known.Select(pair => pair.Run.Cost)]);
    }

    private static IEnumerable<double> ValuesThatRise(HjbSample sample)
    {
        for (int k = 0; k < sample.Count; k++)
        {
            double costShare = sample.Costs[k] / sample.Units[k];
            double rise = sample.Residuals[k] - costShare;
            double allowed = costShare < 1 ? RiseWhereCostVanishes : 0;
            if (!(rise < allowed))
            {
                yield return sample.Values[k];
            }
        }
    }
}
