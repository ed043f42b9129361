using RkhsPi.Feedback;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Trajectories;

namespace RkhsPi.PolicyFit;

/// <summary>
/// Trains the law for the filter that follows it. Where an optimal input lies on a constraint, the law learns one a little
/// beyond, which the filter maps back to it. An error of the fit then leaves the run on the limit, and not short of it.
/// </summary>
internal static class FilteredTargets
{
    // An input is on a constraint if it would reach it within this share of the inputs' usual sizes.
    private const double OnConstraint = 0.02;

    // The target lies this share of those sizes beyond. That halved the centers of a crane and of a hovering quadrotor.
    private const double Beyond = 0.1;

    public static Decision For(FilterModel filter, Plant plant, Decision decision)
    {
        double[] variables = [.. decision.State, .. plant.Parameters, .. decision.Input];
        double[] values = new double[filter.Watch.OutputCount];
        double[] slopes = new double[filter.Slopes.OutputCount];
        filter.Watch.Run(variables, values);
        filter.Slopes.Run(variables, slopes);

        double[] target = [.. decision.Input];
        double[] direction = new double[plant.M];
        var direct = values.Zip(slopes.Chunk(plant.M)).Where((_, k) => filter.Tables.Constraints[k].Timing != Timing.Halfway);
        foreach ((double value, double[] normal) in direct.Concat(Highest(filter, variables)))
        {
            double effect = Math.Sqrt(filter.SquaredEffect(normal));
            if (effect > 0 && double.IsFinite(effect) && value > -OnConstraint * effect)
            {
                Small.Multiply(filter.InverseMetric, normal, direction);
                double length = direction.Zip(filter.Tables.InputSizes, (move, size) => Math.Abs(move) / size).Max();
                Small.AddScaled(Beyond / length, direction, target);
            }
        }

        plant.Law.Clip(target);
        return decision with { Input = target };
    }

    private static (double Value, double[] Normal)[] Highest(FilterModel filter, double[] variables)
    {
        FacetTable table = filter.Tables.Facets;
        if (table.Count == 0)
        {
            return [];
        }

        Span<double> values = stackalloc double[table.Count];
        table.Evaluate(variables, values);
        int highest = Spans.IndexOfMax(values);
        return [(values[highest] + DesignedFilter.BrakingRoom, filter.InputIn(table.Facets[highest].Slopes).ToArray())];
    }
}
