using RkhsPi.Feedback;
using RkhsPi.Problems;
using Vector = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace RkhsPi.PolicyFit;

/// <summary>Projects an input on a filter's facets, within a bounded set of inputs, and tells what their conflict implies.</summary>
internal sealed class FacetProjection
{
    // The facets of a conflict show once they are asked for this much less than can be reached.
    private const double Overask = 1e-3;

    private readonly double[] lower;
    private readonly double[] upper;

    // The limits on formulas of the inputs. They have no share of any excess.
    private readonly Facet[] hard;
    private readonly double[] memory;

    /// <param name="plant">The plant.</param>
    /// <param name="linear">Its limits.</param>
    /// <param name="reach">How far each input goes at most from its holding values.</param>
    /// <param name="share">The share of the inputs' room that is used.</param>
    public FacetProjection(Plant plant, LinearLimits linear, double[] reach, double share)
    {
        double[][] holdings = [plant.Law.Holding, .. ParameterRange.Probes(plant.Problem).Select(at => plant.At(at).Law.Holding)];
        double End(int j, int sign)
        {
            double holding = sign * holdings.Max(each => sign * each[j]);
            double end = Math.Clamp(holding + sign * reach[j], plant.Law.Lower[j], plant.Law.Upper[j]);
            return double.Lerp(holding, end, share);
        }

        lower = [.. reach.Select((_, j) => End(j, -1))];
        upper = [.. reach.Select((_, j) => End(j, 1))];
        IEnumerable<Facet> onInputs = linear.Excesses.Where((_, k) => plant.Limits.All[k].Kind == LimitKind.Input);
        hard = [.. onInputs.Select(limit => limit.DrawnIn(1 - share, new Allowance(Reserve: 1 - share, Share: 0)))];
        memory = new double[FacetRows.Length(FacetTable.MostFacets, plant.M)];
    }

    /// <summary>Moves the input among the variables, and returns the level that the facets must be allowed.</summary>
    public double Project(FilterModel filter, Span<double> variables) => Project(filter, variables, conflict: null);

    /// <summary>
    /// The facet on the states and parameters alone that tells best why no input keeps the filter's here, or null if one does.
    /// By Farkas' lemma it is their weighted mean, under the inputs that make that least.
    /// </summary>
    /// <param name="filter">The filter.</param>
    /// <param name="variables">The states, the parameters and a guess of the input.</param>
    /// <param name="whole">The set of all inputs, of which this one leaves a reserve.</param>
    public Facet? Implied(FilterModel filter, double[] variables, FacetProjection whole)
    {
        List<(Facet Facet, double Weight)> conflict = [];
        _ = Project(filter, [.. variables], conflict);
        if (conflict.Count == 0)
        {
            return null;
        }

        Vector row = conflict.Select(each => each.Weight * LinearLimits.Row(each.Facet)).Aggregate((sum, term) => sum + term);
        double reserve = conflict.Sum(each => each.Weight * each.Facet.Allowance.Reserve);
        for (int j = 0; j < filter.M; j++)
        {
            double slope = row[filter.Formulas.FirstInput + j];
            row[filter.Formulas.FirstInput + j] = 0;
            row[^1] += Least(slope, j);
            reserve += Least(slope, j) - whole.Least(slope, j);
        }

        double share = conflict.Sum(each => each.Weight * each.Facet.Allowance.Share);
        return LinearLimits.FacetOf(row, new Allowance(reserve, share));
    }

    private double Least(double slope, int input) => slope * (slope > 0 ? lower[input] : upper[input]);

    private double Project(FilterModel filter, Span<double> variables, List<(Facet, double)>? conflict)
    {
        Span<double> input = filter.InputIn(variables);
        Clip(input);
        Span<int> held = stackalloc int[FacetRows.RowCount(filter)];
        int count = hard.Length + 2 * filter.M + held.Length;
        Rows rows = new(stackalloc double[Rows.Length(count, filter.M)], count, filter.M);
        FacetRows facets = new(filter, variables, rows, memory, held);
        if (hard.Length == 0 && !facets.ArePassed)
        {
            return 0;
        }

        WriteInputRows(filter, variables, rows);
        Span<double> step = stackalloc double[filter.M];
        double level = facets.Project(input, filter.InverseMetric, step);
        if (conflict is not null && level > 0)
        {
            facets.ProjectOnHeld(Overask, input, filter.InverseMetric, step);
            conflict.AddRange(AtWork(filter, facets, rows));
        }

        Small.AddScaled(1, step, input);
        Clip(input);
        return level;
    }

    // The weights of the filter's facets add up to one.
    private IEnumerable<(Facet, double)> AtWork(FilterModel filter, FacetRows facets, Rows rows)
    {
        double total = facets.Multipliers.ToArray().Sum();
        Facet?[] all = [.. hard, .. facets.Held.ToArray().Select(filter.Tables.Facets.Facets.ElementAtOrDefault)];
        double[] multipliers = [.. rows.Multipliers[..hard.Length], .. facets.Multipliers];
        return from pair in all.Zip(multipliers)
               where total > 0 && pair.Second > 0
               select (pair.First!, pair.Second / total);
    }

    private void Clip(Span<double> input)
    {
        for (int j = 0; j < input.Length; j++)
        {
            input[j] = Math.Clamp(input[j], lower[j], upper[j]);
        }
    }

    private void WriteInputRows(FilterModel filter, Span<double> variables, Rows rows)
    {
        for (int k = 0; k < hard.Length; k++)
        {
            rows.Values[k] = hard[k].At(variables);
            Small.Copy(filter.InputIn(hard[k].Slopes), rows.Slopes(k));
        }

        Span<double> input = filter.InputIn(variables);
        for (int j = 0; j < input.Length; j++)
        {
            rows.WriteBounds(hard.Length + 2 * j, j, filter.Tables.InputSizes[j], lower[j] - input[j], upper[j] - input[j]);
        }
    }
}
