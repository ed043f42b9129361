using RkhsPi.Feedback;

namespace RkhsPi.PolicyFit;

/// <summary>A point at which some facet must be so far above what a level allows.</summary>
internal sealed record Witness(double[] Point, double Level, double Above)
{
    /// <summary>
    /// The first so many facets, and few of the others that still satisfy all witnesses. Each step back along a run needs the
    /// facet of the step after it, but in the end about half of them can go.
    /// </summary>
    public static Facet[] Thinned(Facet[] facets, int known, IEnumerable<Witness> witnesses)
    {
        int[] all = [.. Enumerable.Range(0, facets.Length)];
        int[] Satisfying(Witness witness) => Array.FindAll(all, j => facets[j].Above(witness.Level, witness.Point) >= witness.Above);
        List<int[]> open = [.. witnesses.Select(Satisfying).Where(some => some[0] >= known)];
        List<Facet> kept = [.. facets[..known]];
        while (open.Count > 0)
        {
            int best = open.SelectMany(some => some).CountBy(j => j).MaxBy(counted => counted.Value).Key;
            kept.Add(facets[best]);
            open.RemoveAll(some => some.Contains(best));
        }

        return [.. kept];
    }
}
