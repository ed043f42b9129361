using System.Runtime.CompilerServices;
using RkhsPi.Numerics;
using RkhsPi.Problems;

namespace RkhsPi.Feedback;

/// <summary>A linear condition Offset + Slopes · z ≤ 0, where z holds the states, the run-time parameters and the inputs.</summary>
/// <param name="Slopes">The slope by each of those.</param>
/// <param name="Offset">The value at zero.</param>
/// <param name="Allowance">By how much it may be passed.</param>
internal sealed record Facet(double[] Slopes, double Offset, Allowance Allowance)
{
    public double At(ReadOnlySpan<double> point) => Offset + Small.Dot(Slopes, point);

    /// <summary>How far it is above what a level allows it.</summary>
    public double Above(double level, ReadOnlySpan<double> point) => At(point) - Allowance.At(level);

    public Facet DrawnIn(double margin, Allowance allowance) => new(Slopes, Offset + margin, allowance);
}

/// <summary>
/// Facets of the set of states and inputs from which a linear plant can keep its limits for good. Each is an average of the
/// limits' excesses at later times, under the inputs that make it least. So the largest tells how far some limit must go.
/// With the <see cref="Allowance"/> of any level, too, they bound a set that a run need never leave.
/// </summary>
internal sealed class FacetTable
{
    public const int MostFacets = 4096;

    /// <summary>This much of a limit's margin is no part of the reserves. It covers what a run slips while those are spent.</summary>
    public const double Cushion = 0.004;

    /// <summary>
    /// A facet is drawn in by this times what its share lacks of one. So a run that slips a little finds room as it comes nearer,
    /// and does not swing along the edge for good. With 0.008, some random plants still did.
    /// </summary>
    public const double Funnel = 0.01;

    /// <param name="facets">The facets.</param>
    /// <param name="center">A point inside all of them.</param>
    public FacetTable(Facet[] facets, double[] center)
    {
        Facets = facets;
        Center = center;
        Slopes = new double[center.Length * Count];
        Offsets = new double[Count];
        IEnumerable<Allowance> allowances = facets.Select(facet => facet.Allowance);
        Allowances = [.. allowances.Select(each => each.Reserve), .. facets.Select(_ => 1.0), .. allowances.Select(each => each.Share)];
        for (int j = 0; j < Count; j++)
        {
            Offsets[j] = facets[j].At(center);
            for (int i = 0; i < center.Length; i++)
            {
                Slopes[i * Count + j] = facets[j].Slopes[i];
            }
        }

        Weights = InscribedEllipsoid();
    }

    public static FacetTable None { get; } = new([], []);

    public Facet[] Facets { get; }

    public int Count => Facets.Length;

    public double[] Center { get; }

    /// <summary>Each facet's value at the center.</summary>
    public double[] Offsets { get; }

    /// <summary>For each variable, the slopes of all facets.</summary>
    public double[] Slopes { get; }

    /// <summary>For each stage of the level, what a unit of it allows all facets.</summary>
    public double[] Allowances { get; }

    /// <summary>All facets hold where the squared distances from the center, with these weights, add up to one at most.</summary>
    public double[] Weights { get; }

    /// <summary>The set-point, with the nominal parameters and the holding input.</summary>
    public static double[] CenterOf(Plant plant) => [.. plant.Setpoint, .. plant.Parameters, .. plant.Law.Holding];

    /// <summary>Whether some facet may be passed. It is false if there is none.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public bool IsNear(ReadOnlySpan<double> point)
    {
        double sum = 0;
        for (int i = 0; i < Center.Length; i++)
        {
            double distance = point[i] - Center[i];
            sum += Weights[i] * distance * distance;
        }

        return sum > 1;
    }

    /// <summary>Writes each facet's value at a point.</summary>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Evaluate(ReadOnlySpan<double> point, Span<double> values)
    {
        Span<double> distances = stackalloc double[Center.Length];
        Small.Copy(point[..Center.Length], distances);
        Small.AddScaled(-1, Center, distances);
        Offsets.CopyTo(values);
        Spans.AddRows(distances, Slopes, Count, values);
    }

    /// <summary>The least level that allows all facets at a point.</summary>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double LevelAt(ReadOnlySpan<double> point)
    {
        Span<double> values = stackalloc double[Count];
        Evaluate(point, values);
        double level = 0;
        for (int j = 0; j < values.Length; j++)
        {
            if (values[j] > 0)
            {
                level = Math.Max(level, Facets[j].Allowance.LevelFor(values[j]));
            }
        }

        return level;
    }

    // Its axes are in proportion to the distances at which each variable alone meets a facet.
    private double[] InscribedEllipsoid()
    {
        double Steepness(int j, int i) => Math.Abs(Slopes[i * Count + j] / Offsets[j]);
        double[] steepest = new double[Center.Length];
        for (int j = 0; j < Count; j++)
        {
            for (int i = 0; i < steepest.Length; i++)
            {
                steepest[i] = Math.Max(steepest[i], Steepness(j, i));
            }
        }

        double shrink = 0;
        for (int j = 0; j < Count; j++)
        {
            double sum = 0;
            for (int i = 0; i < steepest.Length; i++)
            {
                double share = steepest[i] > 0 ? Steepness(j, i) / steepest[i] : 0;
                sum += share * share;
            }

            shrink = Math.Max(shrink, sum);
        }

        return Array.ConvertAll(steepest, each => shrink * each * each);
    }
}
