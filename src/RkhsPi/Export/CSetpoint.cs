using RkhsPi.Formulas;
using RkhsPi.Problems;

namespace RkhsPi.Export;

/// <summary>
/// The C of a <see cref="SetpointSchedule"/> of formulas. It reports an input that does not hold the set-point as NaN.
/// </summary>
internal sealed class CSetpoint(Plant plant, SetpointSchedule schedule, CSyntax c)
{
    private const string Include = "#include \"rkhspi_holding.h\"\n\n";

    private readonly Expression[] formulas = schedule.Formulas!;

    private int CheckCount => formulas.Length - plant.N - plant.M;

    /// <summary>The formulas in the definition, whose helpers must stand before it.</summary>
    public CFormulas[] Functions => schedule.Search is null ? [Given] : [Given, Equations];

    // The runtime has filled in the nominal values.
    private CFormulas Given =>
        new(c, "p", [.. formulas.Select((formula, k) => (Target(k), formula)).Where(entry => !entry.formula.IsConstant)]);

    private CFormulas Equations =>
        new(c, "point", [.. schedule.Residuals.Formulas!.Select((formula, k) => (Invariant($"results[{k}]"), formula))]);

    /// <summary>The function's definition, after its tables.</summary>
    public string Definition(string signature)
    {
        if (schedule.Search is { } search)
        {
            return Searched(signature, search);
        }

        return CheckCount == 0 ? $"{signature}\n{{\n{Given.Statements("x0", "u0")}}}\n\n" : Checked(signature);
    }

    private string Target(int index)
    {
        if (index < plant.N)
        {
            return Invariant($"x0[{index}]");
        }

        int input = index - plant.N;
        return input < plant.M ? Invariant($"u0[{input}]") : Invariant($"residuals[{input - plant.M}]");
    }

    private string Checked(string signature) => Invariant($$"""
        {{Include}}{{signature}}
        {
            {{c.Real}} residuals[{{CheckCount}}];
        {{Given.Statements("x0")}}    for (int r = 0; r < {{CheckCount}}; r++) {
                if (!rkhspi_vanishes(residuals[r], 1)) {
                    u0[0] = rkhspi_not_a_number();
                }
            }
        }

        """);

    private string Searched(string signature, HoldingSearch search)
    {
        int[] unknown = schedule.Equations.Unknown;
        int rows = schedule.Residuals.Count;
        int parameters = plant.Parameters.Length;
        string Unknown(int input, int k) => Invariant($"{c.List([search.CostUnits[k], search.Reaches[k]])}, {input}");
        return Invariant($$"""
            {{Include}}{{c.Table("starts", search.Starts.SelectMany(row => row))}}
            {{CSyntax.Structures("rkhspi_unknown", "unknowns", unknown.Select(Unknown))}}
            static void equations(const {{c.Real}} *point, {{c.Real}} *results)
            {
            {{Equations.Statements("results")}}}

            {{signature}}
            {
                const rkhspi_holding search = {
                    .parameters = {{parameters}},
                    .unknowns = {{unknown.Length}},
                    .residuals = {{rows}},
                    .starts = {{search.Starts.Length}},
                    .input = inputs,
                    .unknown = unknowns,
                    .start = starts,
                    .equations = equations,
                };
                {{c.Real}} point[{{parameters + unknown.Length}}];
                {{c.Real}} work[RKHSPI_HOLDING_WORK_LENGTH({{rows}}, {{unknown.Length}})];
            {{Given.Statements("x0")}}    rkhspi_copy({{parameters}}, p, point);
                if (!rkhspi_find_holding(&search, point, u0, work)) {
                    u0[0] = rkhspi_not_a_number();
                }
            }

            """);
    }
}
