using RkhsPi.Feedback;
using RkhsPi.Formulas;

namespace RkhsPi.Export;

/// <summary>The formulas and tables of an exported limit filter.</summary>
internal sealed class CFilter(FilterModel model, CSyntax c)
{
    /// <summary>The function that applies the filter. No controller's own symbols start as it does.</summary>
    public const string Name = "rkhspi_last_stage";

    private const string Prefix = "rkhspi_own_";

    // The fields of rkhspi_constraint.
    private const int NumbersPerConstraint = 5;

    private readonly FilterTables tables = model.Tables;
    private readonly FilterFormulas formulas = model.Formulas;

    public int TableNumbers => NumbersPerConstraint * model.Count + Tables.Sum(table => table.Values.Length);

    /// <summary>Each function, which its field in rkhspi_filter is named after.</summary>
    public CFunction[] Functions => field ??=
    [
        .. from function in Formulas
           where function.Results.Length > 0 || function.Name == "watch"
           select new CFunction(c, function.Name, function.Results),
    ];

    private FacetTable Facets => tables.Facets;

    private (string Name, Expression[] Results)[] Formulas =>
    [
        ("watch", formulas.Watch), ("hard_values", formulas.Hard), ("slopes", formulas.Slopes),
        ("curvature", formulas.Curvature), ("step", formulas.Step), ("pull_back", formulas.PullBack),
        ("ahead", formulas.Ahead), ("ahead_slopes", formulas.AheadSlopes),
    ];

    private (string Name, double[] Values)[] Tables =>
    [
        ("metric", tables.Metric), ("inverse_metric", model.InverseMetric), ("input_sizes", tables.InputSizes),
        ("brake_range", tables.BrakeRange), ("corner", tables.Corners),
        ("facet_center", Facets.Center), ("facet_weights", Facets.Weights), ("facet_offsets", Facets.Offsets),
        ("facet_slopes", Facets.Slopes), ("facet_allowances", Facets.Allowances),
    ];

    public string Definition()
    {
        int IsConvex(int k) => k >= formulas.DirectCount && model.IsConvex[k - formulas.DirectCount] ? 1 : 0;
        string Constraint(FilterConstraint each, int k) =>
            Invariant($"{c.List([each.Margin, each.Softness, each.Step])}, {each.Steps}, {IsConvex(k)}");
        IEnumerable<string> constraints = tables.Constraints.Select(Constraint).DefaultIfEmpty("0, 0, 0, 0, 0");
        IEnumerable<string> fields = Tables.Select(table => table.Name).Concat(Functions.Select(function => function.Name));
        int parameters = model.Plant.Parameters.Length;
        int substepsKept = model.Count > formulas.DirectCount ? tables.Substeps : 0;
        string sizes = Invariant($"{model.N}, {parameters}, {model.M}, {formulas.Watch.Length}, {substepsKept}, {Facets.Count}");
        string numbers = string.Concat(Tables.Select(table => c.Table(Prefix + table.Name, table.Values) + "\n"));
        string functions = string.Concat(Functions.Select(function => function.Definition(Prefix)));
        return Invariant($$"""
            #ifndef RKHSPI_LINKED
            #include "rkhspi_filter.h"
            #endif

            {{CSyntax.Structures("rkhspi_constraint", "constraints", constraints)}}
            {{numbers}}{{functions}}static int {{Name}}(const {{c.Real}} *x, const {{c.Real}} *p, const {{c.Real}} *holding, {{c.Real}} *u)
            {
                const rkhspi_filter limits = {
                    .states = {{model.N}},
                    .parameters = {{parameters}},
                    .inputs = {{model.M}},
                    .hard = {{formulas.HardCount}},
                    .direct = {{formulas.DirectCount}},
                    .constraints = {{model.Count}},
                    .watched = {{formulas.Watch.Length}},
                    .corners = {{tables.Corners.Length / model.M}},
                    .substeps = {{tables.Substeps}},
                    .facets = {{Facets.Count}},
                    .substep = {{c.Number(tables.LookAhead / tables.Substeps)}},
                    .input = inputs,
                    .constraint = constraints,
            {{string.Concat(fields.Select(name => $"        .{name} = {Prefix}{name},\n"))}}    };
                {{c.Real}} work[RKHSPI_FILTER_WORK_LENGTH({{sizes}})];
                return rkhspi_apply_filter(&limits, x, p, holding, u, work);
            }

            """);
    }
}
