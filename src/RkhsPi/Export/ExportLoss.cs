using RkhsPi.Analysis;
using RkhsPi.Feedback;
using RkhsPi.Numerics;
using RkhsPi.Problems;

namespace RkhsPi.Export;

/// <summary>How far an exported controller is from its original, at fresh states of the domain.</summary>
/// <param name="Value">The relative ℓ² distance of the values.</param>
/// <param name="Input">The same for the inputs' distance from the holding input.</param>
/// <param name="Noise">The largest rounding error of the value, and then of each input.</param>
/// <param name="RelativeNoise">The relative ℓ² size of the inputs' rounding errors.</param>
internal sealed record ExportLoss(double Value, double Input, double[] Noise, double RelativeNoise)
{
    public static ExportLoss Measure(Controller original, Controller exported, bool single)
    {
        (Plant plant, DomainSampler sampler) = (original.Plant, new(original.Plant, 0x1055));
        double[][] states = [.. sampler.Uniform(2000).Concat(sampler.Boundary(200, edges: true)).Chunk(plant.N)];
        double[][] wanted = [.. states.Select(state => Results(original, state))], exact = [.. states.Select(state => Results(exported, state))];

        // In double precision, a move far too small to matter draws the rounding errors anew.
        double[][] rounded = [.. states.Select(state => single ? InSingle(exported, state) : Results(exported, [.. state.Select((x, i) => x + 1e-12 * (plant.Setpoint[i] - x))]))];
        double[] rest = [0, .. plant.Law.Holding];
        double Distance(double[][] from, double[][] to, Range columns) =>
            Math.Sqrt(from.Zip(to, (a, b) => SquaredDistance(a[columns], b[columns])).Sum() / (from.Sum(a => SquaredDistance(a[columns], rest[columns])) + 1e-300)).OrInfinity();
        return new(
            Distance(wanted, single ? rounded : exact, ..1),
            Distance(wanted, single ? rounded : exact, 1..),
            [.. rest.Select((_, j) => Spans.MaxAbs([.. exact.Zip(rounded, (a, b) => a[j] - b[j])]))],
            Distance(exact, rounded, 1..));
    }

    private static double SquaredDistance(double[] a, double[] b) => a.Zip(b, (x, y) => (x - y) * (x - y)).Sum();

    private static double[] Results(Controller controller, double[] state)
    {
        double[] results = new double[1 + controller.InputCount];
        controller.Evaluate(state, results.AsSpan(1), new double[state.Length], out results[0]);
        return results;
    }

    private static double[] InSingle(Controller controller, double[] state)
    {
        Plant plant = controller.Plant;
        double[] results = new double[1 + plant.M], gradient = new double[plant.N], seen = SinglePrecision.Round(state);
        double[] offset = [.. seen.Select((x, i) => (double)((float)x - (float)plant.Setpoint[i]))];
        results[0] = SinglePrecision.Evaluate(controller.Function, offset, gradient);
        plant.OptimalInput(seen, SinglePrecision.Round(gradient), results.AsSpan(1));
        return SinglePrecision.Round(results);
    }
}
