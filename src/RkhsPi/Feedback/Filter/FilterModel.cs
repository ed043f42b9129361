using System.Runtime.CompilerServices;
using RkhsPi.Formulas;
using RkhsPi.Problems;

namespace RkhsPi.Feedback;

/// <summary>A limit filter's tables and its compiled <see cref="FilterFormulas"/>, which all its parts share.</summary>
internal sealed class FilterModel
{
    public FilterModel(Plant plant, FilterTables tables)
    {
        Plant = plant;
        Tables = tables;
        Inputs = plant.Law;
        N = plant.N;
        M = plant.M;
        Formulas = new FilterFormulas(plant, tables);
        Watch = new Tape(Formulas.Watch, isHot: true);
        Hard = new Tape(Formulas.Hard, isHot: true);
        Slopes = new Tape(Formulas.Slopes, isHot: true);
        Curvature = new Tape(Formulas.Curvature, isHot: true);
        Step = new Tape(Formulas.Step, isHot: true);
        PullBack = new Tape(Formulas.PullBack, isHot: true);
        Ahead = new Tape(Formulas.Ahead, isHot: true);
        AheadSlopes = new Tape(Formulas.AheadSlopes, isHot: true);
        IsConvex = [.. Formulas.Ahead.Select(plant.Limits.IsConvex)];
        InverseMetric = new double[M * M];
        if (!Small.Invert([.. tables.Metric], InverseMetric, M))
        {
            throw new ArgumentException("The limit filter's metric is not positive definite.");
        }
    }

    public Plant Plant { get; }

    public FilterTables Tables { get; private set; }

    public FilterFormulas Formulas { get; }

    /// <summary>Only its ranges are used. Its holding input is the nominal one.</summary>
    public InputLaw Inputs { get; }

    public int N { get; }

    public int M { get; }

    /// <summary>The number of constraints.</summary>
    public int Count => Tables.Constraints.Length;

    /// <summary>Whether some limit on the present input is not linear in it.</summary>
    public bool IsCurved => Curvature.OutputCount > 0;

    /// <summary>For each constraint with braking, whether it is convex. An obstacle is not.</summary>
    public bool[] IsConvex { get; }

    public double[] InverseMetric { get; }

    public Tape Watch { get; }

    public Tape Hard { get; }

    public Tape Slopes { get; }

    public Tape Curvature { get; }

    public Tape Step { get; }

    public Tape PullBack { get; }

    public Tape Ahead { get; }

    public Tape AheadSlopes { get; }

    /// <summary>The same filter with other facets.</summary>
    public FilterModel With(FacetTable facets)
    {
        FilterModel copy = (FilterModel)MemberwiseClone();
        copy.Tables = Tables with { Facets = facets };
        return copy;
    }

    /// <summary>The part of the formulas' variables that holds the input.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<double> InputIn(Span<double> variables) => variables.Slice(Formulas.FirstInput, M);

    /// <summary>The one of <see cref="FilterTables.Corners"/> at which a function with these slopes is least.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ReadOnlySpan<double> BestCorner(ReadOnlySpan<double> slopes)
    {
        ReadOnlySpan<double> corners = Tables.Corners;
        (double least, int leastAt) = (0, 0);
        for (int at = 0; at < corners.Length; at += M)
        {
            double value = Small.Dot(slopes, corners.Slice(at, M));
            (least, leastAt) = value < least ? (value, at) : (least, leastAt);
        }

        return corners.Slice(leastAt, M);
    }

    /// <summary>The largest entry of a change of the input, in usual sizes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double LargestMove(ReadOnlySpan<double> change)
    {
        double largest = 0;
        for (int j = 0; j < change.Length; j++)
        {
            largest = Math.Max(largest, Math.Abs(change[j]) / Tables.InputSizes[j]);
        }

        return largest;
    }

    /// <summary>The square of how much usual sizes of the inputs change a function with these slopes.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double SquaredEffect(ReadOnlySpan<double> slopes)
    {
        double sum = 0;
        for (int j = 0; j < slopes.Length; j++)
        {
            double effect = slopes[j] * Tables.InputSizes[j];
            sum += effect * effect;
        }

        return sum;
    }
}
