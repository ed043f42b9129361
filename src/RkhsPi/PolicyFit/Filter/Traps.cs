using RkhsPi.Feedback;
using RkhsPi.Formulas;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using Vector = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace RkhsPi.PolicyFit;

/// <summary>
/// Finds the unstable zero that a limit on both states and inputs has only far from the set-point. A load that falls too fast
/// is the example: a limit on power then leaves less force than its weight, and it falls ever faster. Lock the limits' graph.
/// </summary>
/// <param name="plant">The plant.</param>
/// <param name="rates">The model by which the filter predicts.</param>
/// <param name="probes">Where that is tried.</param>
/// <param name="sizes">The usual size of each input.</param>
internal sealed class Traps(Plant plant, Expression[] rates, FilterProbes probes, double[] sizes)
{
    // The edge of a trap is looked for up to so many times as far from the set-point as the probes.
    private const double Reach = 3;

    // Two directions count as one if the cosine between them is above this.
    private const double Aligned = 0.95;

    private readonly LimitFormulas formulas = plant.Limits.Formulas;

    /// <summary>
    /// The weights of the one sum of states on which the limit depends, or null if it has no trap. It has one if, wherever it
    /// forbids the input that holds that sum steady, it forces one that drives the sum further on.
    /// </summary>
    public double[]? WeightsOf(int k)
    {
        if (plant.Limits.All[k].Kind != LimitKind.Mixed)
        {
            return null;
        }

        double[][] edge = [.. probes.Starts.Select(start => EdgeToward(start, k)).OfType<double[]>()];
        if (edge.Length == 0)
        {
            return null;
        }

        Expression limit = plant.Limits.All[k].Formula;
        Vector[] byStates = Slopes(limit, 0, plant.HalfWidths, edge);
        double[] weights = [.. byStates[0].Normalize(2).Zip(plant.HalfWidths, (slope, halfWidth) => slope / halfWidth)];
        if (!AllAligned(byStates, byStates.Select(_ => byStates[0])))
        {
            return null;
        }

        // The steady value must not depend on other states, which could free a run. Nor may another input be able to.
        Expression steady = FilterFormulas.AtSteadyInput(plant, limit, rates, weights, sizes);
        Expression worsening = formulas.Graph.Dot(formulas.Graph.Gradient(steady, 0, plant.N), rates);
        bool isTrap = AllAligned(byStates, Slopes(steady, 0, plant.HalfWidths, edge))
            && AllAligned(Slopes(-limit, formulas.FirstInput, sizes, edge), Slopes(worsening, formulas.FirstInput, sizes, edge));
        return isTrap ? weights : null;
    }

    private static bool AllAligned(Vector[] these, IEnumerable<Vector> those) =>
        these.Zip(those).All(pair => pair.First * pair.Second > Aligned * pair.First.L2Norm() * pair.Second.L2Norm());

    // The formulas' variables where the holding input meets the limit, on the ray from the set-point through a start.
    private static double[]? EdgeToward(Start start, int k)
    {
        double[] holding = start.Plant.Law.Holding;
        bool IsKept(double share) => start.Plant.Limits.Values(start.Scaled(share).State, holding)[k] <= 0;
        return IsKept(Reach) ? null : [.. start.Scaled(Bisection.Largest(IsKept, Reach)).Numbers, .. holding];
    }

    // At each point, the slopes by a run of variables, per unit of each.
    private Vector[] Slopes(Expression formula, int first, double[] units, double[][] points)
    {
        Tape gradient = new(formulas.Graph.Gradient(formula, first, units.Length));
        return Array.ConvertAll(points, point =>
        {
            double[] slopes = new double[units.Length];
            gradient.Run(point, slopes);
            return Vector.Build.Dense(units.Length, i => slopes[i] * units[i]);
        });
    }
}
