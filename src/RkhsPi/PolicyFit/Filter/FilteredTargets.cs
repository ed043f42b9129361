using RkhsPi.Feedback;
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
        foreach ((int k, double[] normal) in slopes.Chunk(plant.M).Index())
        {
            double effect = Math.Sqrt(filter.SquaredEffect(normal));
            bool counts = filter.Tables.Constraints[k].Timing != Timing.Halfway && effect > 0 && double.IsFinite(effect);
            if (counts && values[k] > -OnConstraint * effect)
            {
                Small.Multiply(filter.InverseMetric, normal, direction);
                double length = direction.Zip(filter.Tables.InputSizes, (move, size) => Math.Abs(move) / size).Max();
                Small.AddScaled(Beyond / length, direction, target);
            }
        }

        plant.Law.Clip(target);
        return decision with { Input = target };
    }
}
