using RkhsPi.Feedback;
using RkhsPi.Problems;

namespace RkhsPi.PolicyFit;

/// <summary>
/// Finds <see cref="FilterTables.Corners"/>. Where formulas limit the inputs, the strongest brake need not point straight
/// against a limit: a rocket's lies on the rim where its thrust's cone meets its greatest size.
/// </summary>
internal static class InputCorners
{
    // Two inputs get so many, and each further one doubles them. Three did as well with 16 as with 300.
    private const int CornersOfTwoInputs = 16;
    private const int DirectionsPerCorner = 4;

    // The input climbs along a direction by so many steps, each of this share of the inputs' usual sizes.
    private const int Steps = 20;
    private const double StepLength = 0.3;

    // Corners that are nearer than this, in those sizes, count as one.
    private const double LeastDistance = 0.02;

    /// <param name="plant">The plant.</param>
    /// <param name="tables">The filter, still without them.</param>
    /// <param name="reach">How far each input may go from its holding value, if no limit stops it sooner.</param>
    public static double[] Of(Plant plant, FilterTables tables, double[] reach)
    {
        bool hasFormulas = plant.Limits.All.Any(limit => limit.Kind == LimitKind.Input);
        if (!hasFormulas || tables.Constraints.All(each => each.Timing != Timing.Braking))
        {
            return [];
        }

        double[] sizes = tables.InputSizes;
        LimitFilter filter = new(new FilterModel(plant, OnPresentInput(tables)));
        Random random = new(0);
        double[] AnyStep()
        {
            double[] direction = [.. sizes.Select(_ => 2 * random.NextDouble() - 1)];
            double length = Math.Sqrt(Small.Dot(direction, direction));
            return [.. direction.Zip(sizes, (share, size) => StepLength * size * share / length)];
        }

        int count = (int)Math.Min(CornersOfTwoInputs * Math.Pow(2, plant.M - 2), FilterTables.MostCorners);
        double[][] found = [.. Enumerable.Range(0, DirectionsPerCorner * count).Select(_ => Climb(plant, filter, AnyStep(), reach))];
        return [.. Spread(found, sizes).Take(count).SelectMany(corner => corner)];
    }

    private static FilterTables OnPresentInput(FilterTables tables)
    {
        double[] sizes = tables.InputSizes;
        return tables with
        {
            Metric = [.. sizes.SelectMany((size, i) => sizes.Select((_, j) => i == j ? 1 / (size * size) : 0))],
            Constraints = [.. tables.Constraints.Where(each => each is { Timing: Timing.Now, RateWeights: [] })],
        };
    }

    // A projected gradient method, with the filter as its projection. It returns the change from the holding input.
    private static double[] Climb(Plant plant, LimitFilter filter, double[] step, double[] reach)
    {
        double[] holding = plant.Law.Holding;
        double[] input = [.. holding];
        for (int k = 0; k < Steps; k++)
        {
            for (int j = 0; j < input.Length; j++)
            {
                input[j] = Math.Clamp(input[j] + step[j], holding[j] - reach[j], holding[j] + reach[j]);
            }

            plant.Law.Clip(input);
            _ = filter.Apply(plant.Setpoint, plant.Parameters, holding, input);
        }

        Small.AddScaled(-1, holding, input);
        return input;
    }

    // Each is the one that lies furthest from all before it.
    private static IEnumerable<double[]> Spread(double[][] points, double[] sizes)
    {
        double Distance(double[] a, double[] b) => Math.Sqrt(sizes.Select((size, j) => Math.Pow((a[j] - b[j]) / size, 2)).Sum());
        double[] gaps = [.. points.Select(_ => double.PositiveInfinity)];
        while (gaps.Max() > LeastDistance)
        {
            double[] next = points[Array.IndexOf(gaps, gaps.Max())];
            gaps = [.. gaps.Zip(points, (gap, point) => Math.Min(gap, Distance(point, next)))];
            yield return next;
        }
    }
}
