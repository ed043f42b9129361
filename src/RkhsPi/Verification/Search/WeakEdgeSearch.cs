using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.Verification;

/// <summary>
/// Moves along the <see cref="LimitEdge"/> to where the best trajectory has most room. Along most of it no input does better
/// than the law. The law falls short only in small patches, such as where two limits meet, which few random lines hit.
/// </summary>
/// <param name="run">Runs the law from many starts.</param>
/// <param name="feasibility">Tells how far a limit must be passed.</param>
/// <param name="seed">The seed.</param>
internal sealed class WeakEdgeSearch(Func<Start[], LoopRun[]> run, FeasibilitySearch feasibility, int seed)
{
    // On a rocket whose law lost one line in two hundred, the fourth generation lost most of its own.
    private const int Generations = 6;

    // One line in so many is a parent, and has so many children.
    private const int ChildrenPerParent = 8;

    // The lines end at this excess. A law can waste much room and yet pass a limit only slightly. On seven made-up patches,
    // lines that ended at four times this found them in about two tries of three, and these in over nine of ten.
    private const double Excess = Trial.MarginalShare / 4;

    private readonly RandomMoves moves = new(extent: 1, seed);

    /// <summary>
    /// Returns the failures on the edge that are not surely infeasible and waste most, and the parents of the last generation.
    /// </summary>
    /// <param name="sampled">Trials from all over the domain.</param>
    /// <param name="lines">How many lines toward the edge each generation may bisect.</param>
    public Trial[] From(Trial[] sampled, int lines)
    {
        int parentCount = Math.Max(1, lines / ChildrenPerParent);
        List<EdgePoint> suspects = [];
        List<Trial> onTheWay = [];
        EdgePoint[] parents = [];
        Trial[] known = sampled;
        bool HasEnough() => suspects.Count(point => point.Waste >= Trial.MarginalShare) >= lines;
        for (int generation = 0; generation < Generations && !HasEnough(); generation++)
        {
            (Trial[] beyond, Trial[] barelyFailed) = LimitEdge.From(known, lines, Excess, run);
            EdgePoint[] points = [.. beyond.Zip(feasibility.UnavoidableExcess(beyond), (trial, least) => new EdgePoint(trial, least))];
            suspects.AddRange(points.Where(point => point.Unavoidable <= Limit.Tolerance));
            onTheWay.AddRange(generation == 0 ? barelyFailed : []);
            parents = Worst(parents.Concat(points), parentCount);
            IEnumerable<Start> copies = parents.SelectMany(point => Enumerable.Repeat(point.Trial.Start, ChildrenPerParent));
            Start[] children = [.. copies.Select(moves.From)];
            known = Trial.Of(children, Origin.Sampled, run(children));
        }

        return [.. Worst(suspects, lines).Union(parents).Select(point => point.Trial), .. onTheWay];
    }

    private static EdgePoint[] Worst(IEnumerable<EdgePoint> points, int count) =>
        [.. points.OrderByDescending(point => point.Waste).Take(count)];

    private sealed record EdgePoint(Trial Trial, double Unavoidable)
    {
        /// <summary>
        /// How much further the run goes than it must. An excess that no start excuses counts no more for being larger, or the
        /// search would drift to hopeless starts.
        /// </summary>
        public double Waste => Math.Min(Trial.Run.LimitExcess, Trial.MarginalShare) - Unavoidable;
    }
}
