using RkhsPi.Feedback;
using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.PolicyFit;

/// <summary>Converts between an expansion, in natural units, and a controller's tables, in the user's.</summary>
internal sealed class LawBuilder(Plant plant, LocalLaw local, NaturalUnits units)
{
    private readonly int features = units.Features.Length;

    /// <summary>The limited LQR law, as a policy law that needed no samples.</summary>
    public static Controller Lqr(BatchedPlant batched)
    {
        LocalLaw local = new(batched);
        NaturalUnits units = NaturalUnits.Of([], local.Features.Count, batched.Scales.InputSizes);
        LawBuilder builder = new(batched.Nominal, local, units);
        return builder.Unbounded(builder.CreateLqr());
    }

    /// <summary>An expansion that gives the LQR law, at least where no angle is large.</summary>
    public Expansion CreateLqr() => CreateLinear(0, double.PositiveInfinity);

    /// <summary>
    /// The expansion to start training from. Where LQR asks for far more than the limits allow, its own slope would
    /// take most of the training to undo.
    /// </summary>
    public Expansion CreateLowGain(int mostCenters) => CreateLinear(mostCenters, steepestSlope: 2);

    /// <summary>The law for trial runs: it acts everywhere, and its cost to go is LQR's.</summary>
    public Controller Unbounded(Expansion expansion) => Unbounded(expansion, local.Filter?.Model);

    /// <summary>The same without its limit filter.</summary>
    public Controller Unfiltered(Expansion expansion) => Unbounded(expansion, filter: null);

    public Controller Build(Expansion expansion, FittedPart value, TrainedRegion region) =>
        Build(expansion, value, region, local.Filter?.Model);

    /// <summary>The expansion that gives a law's inputs. Its cost to go is LQR's.</summary>
    public Expansion ExpansionOf(PolicyTables tables)
    {
        Expansion expansion = new(features, plant.M + 1, tables.CenterCount);
        float[] numbers = expansion.Numbers;
        for (int k = 0; k < features * features; k++)
        {
            numbers[k] = (float)(tables.Metric[k] * units.Features[k % features]);
        }

        foreach ((double[] position, double squaredWidth) in tables.Centers.Chunk(features).Zip(tables.SquaredWidths))
        {
            expansion.AddCenter([.. position.Select(coordinate => (float)coordinate)], (float)Math.Sqrt(squaredWidth));
        }

        foreach ((int k, double unit) in units.Inputs.Index())
        {
            double[] slopes = [.. units.Features.Select((ofFeature, i) => tables.Input.Linear[k * features + i] * ofFeature)];
            float[] row = [.. slopes.Append(tables.Input.Bias[k]).Select(entry => (float)(entry / unit))];
            row.CopyTo(numbers, expansion.LinearStart(k));
            for (int j = 0; j < tables.CenterCount; j++)
            {
                numbers[expansion.WeightStart(j) + k] = (float)(tables.Input.Weights[j * plant.M + k] / (unit * tables.SquaredWidths[j]));
            }
        }

        return expansion;
    }

    public static double[] SquaredWidths(Expansion expansion) =>
        [.. Enumerable.Range(0, expansion.CenterCount).Select(j => Math.Exp(-expansion.LogSharpness(j)))];

    private Controller Unbounded(Expansion expansion, FilterModel? filter)
    {
        // Far beyond any run, and yet within single precision.
        const double Everywhere = 1e6;
        TrainedRegion region = TrainedRegion.Around(plant, [], Everywhere);
        return Build(expansion, new FittedPart([0], new double[features], new double[expansion.CenterCount]), region, filter);
    }

    private Controller Build(Expansion expansion, FittedPart value, TrainedRegion region, FilterModel? filter)
    {
        float[] numbers = expansion.Numbers;
        int[] inputs = [.. Enumerable.Range(0, plant.M)];
        int[] centers = [.. Enumerable.Range(0, expansion.CenterCount)];
        double[] squaredWidths = SquaredWidths(expansion);
        IEnumerable<double> PerFeature(int start, double factor) =>
            units.Features.Select((unit, i) => factor * numbers[start + i] / unit);
        double Weight(int center, int k) => units.Inputs[k] * squaredWidths[center] * expansion.Weights(center)[k];
        IEnumerable<float> positions = centers.SelectMany(j => expansion.Position(j).ToArray());
        FittedPart input = new(
            Bias: [.. inputs.Select(k => units.Inputs[k] * numbers[expansion.LinearStart(k) + features])],
            Linear: [.. inputs.SelectMany(k => PerFeature(expansion.LinearStart(k), units.Inputs[k]))],
            Weights: [.. centers.SelectMany(j => inputs.Select(k => Weight(j, k)))]);
        PolicyTables tables = new(
            local.Gate,
            local.Gains,
            Metric: [.. Enumerable.Range(0, features).SelectMany(row => PerFeature(row * features, 1))],
            Centers: [.. positions.Select(coordinate => (double)coordinate)],
            squaredWidths,
            input,
            value,
            local.ValueUnit)
        {
            Filter = filter,
        };
        return new Controller(plant, tables, plant.Linear.Law, region);
    }

    private Expansion CreateLinear(int mostCenters, double steepestSlope)
    {
        Expansion expansion = new(features, plant.M + 1, mostCenters);
        double[,] gain = plant.Linear.Gain;
        for (int j = 0; j < plant.M; j++)
        {
            double NaturalSlope(int i) => -gain[j, i] * units.Features[i] / units.Inputs[j];
            double[] row = [.. Enumerable.Range(0, plant.N).Select(NaturalSlope)];
            double shrink = Math.Min(1, steepestSlope / Math.Sqrt(row.Sum(slope => slope * slope)));
            for (int i = 0; i < plant.N; i++)
            {
                expansion.Numbers[expansion.LinearStart(j) + i] = (float)(shrink * row[i]);
            }
        }

        return expansion;
    }
}
