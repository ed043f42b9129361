namespace RkhsPi.Benchmarks;

/// <summary>
/// The true optimum of a <see cref="LinearPlant"/> with its limits kept at the samples, by a primal-dual interior-point
/// method. It shares nothing with the library's optimizer. The limits are stiff springs, so that every problem has a
/// solution, and a start is feasible if that leaves them all but unloaded.
/// </summary>
internal sealed class ConvexSolver(LinearPlant plant)
{
    private const double Compliance = 1e-11;
    private const double Kept = 1e-4;
    private const int MostIterations = 120;
    private const double Centering = 0.2;
    private const double ToBoundary = 0.995;

    // The horizon doubles until the last state is this near to the set-point.
    private const double Arrived = 3e-3;
    private const int FirstHorizon = 100;
    private const int LongestHorizon = 800;

    private readonly RiccatiRecursion recursion = new(plant);
    private readonly int size = plant.N + plant.M;

    /// <summary>The least cost with every limit drawn in by a share, or null if the start is not feasible then.</summary>
    public double? LeastCost(double[] start, double spare)
    {
        if (start.Where((x, i) => x < (1 - spare) * plant.Lower[i] || x > (1 - spare) * plant.Upper[i]).Any())
        {
            return null;
        }

        for (int horizon = FirstHorizon; horizon <= LongestHorizon; horizon *= 2)
        {
            Bound[] bounds = [.. Bounds(horizon, spare)];
            double[] path = Solve(start, horizon, bounds);
            if (bounds.Any(bound => !(bound.Excess(path) <= Kept)))
            {
                return null;
            }

            if (path[^size..^plant.M].All(x => Math.Abs(x) < Arrived))
            {
                return recursion.Cost(path);
            }
        }

        return null;
    }

    private IEnumerable<Bound> Bounds(int horizon, double spare) =>
        from place in Enumerable.Range(plant.N, horizon * size)
        from end in new[] { plant.Lower[place % size], plant.Upper[place % size] }
        where double.IsFinite(end)
        select new Bound(place, 1 / ((1 - spare) * end));

    private double[] Solve(double[] start, int horizon, Bound[] bounds)
    {
        double[] curvatures = new double[(horizon + 1) * size];
        double[] slopes = new double[curvatures.Length];
        double[] path = recursion.Minimize(start, curvatures, slopes);
        double scale = recursion.Cost(path) + 1e-12;
        double softness = Compliance / scale;
        foreach (Bound bound in bounds)
        {
            bound.Slack = Math.Max(1, Math.Abs(bound.Excess(path)));
            bound.Multiplier = scale / bound.Slack;
        }

        for (int iteration = 0; iteration < MostIterations; iteration++)
        {
            double gap = bounds.Sum(bound => bound.Slack * bound.Multiplier);
            double residual = bounds.Max(bound => Math.Abs(bound.Excess(path) + bound.Slack - softness * bound.Multiplier));
            if (gap < 1e-6 * scale && residual < Kept / 10)
            {
                break;
            }

            // The new multiplier is weight × (excess + target / multiplier + slack).
            double target = Centering * gap / bounds.Length;
            double Weight(Bound bound) => 1 / (bound.Slack / bound.Multiplier + softness);
            double Shift(Bound bound) => target / bound.Multiplier + bound.Slack;
            Array.Clear(curvatures);
            Array.Clear(slopes);
            foreach (Bound bound in bounds)
            {
                curvatures[bound.Place] += Weight(bound) * bound.Scale * bound.Scale;
                slopes[bound.Place] += Weight(bound) * bound.Scale * (Shift(bound) - 1);
            }

            double[] goal = recursion.Minimize(start, curvatures, slopes);
            double[] multipliers = [.. bounds.Select(bound => Weight(bound) * (bound.Excess(goal) + Shift(bound)))];
            double[] slacks = [.. bounds.Select((bound, k) => softness * multipliers[k] - bound.Excess(goal))];
            static double Room(double now, double next) => next < now ? ToBoundary * now / (now - next) : 1;
            double RoomOf(Bound bound, int k) => Math.Min(Room(bound.Slack, slacks[k]), Room(bound.Multiplier, multipliers[k]));
            double length = Math.Min(1, bounds.Select(RoomOf).Min());
            path = [.. path.Zip(goal, (now, next) => double.Lerp(now, next, length))];
            foreach ((int k, Bound bound) in bounds.Index())
            {
                bound.Slack = double.Lerp(bound.Slack, slacks[k], length);
                bound.Multiplier = double.Lerp(bound.Multiplier, multipliers[k], length);
            }
        }

        return path;
    }

    /// <summary>scale × (an entry of the path) ≤ 1.</summary>
    private sealed record Bound(int Place, double Scale)
    {
        public double Slack { get; set; }

        public double Multiplier { get; set; }

        public double Excess(double[] path) => Scale * path[Place] - 1;
    }
}
