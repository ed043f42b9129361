using RkhsPi.Formulas;
using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi.ProblemFiles;

/// <summary>
/// The table [equations]. Its unknowns become ordinary definitions, so nothing else knows of it. Those still name the
/// parameters, which a simulation may change.
/// </summary>
internal sealed class EquationsTable
{
    private readonly TomlNode table;
    private readonly ModelText model;
    private readonly OrderedDictionary<string, double> parameters;
    private readonly FormulaScope declared;
    private readonly string[] known;
    private readonly EquationSystem system;

    /// <param name="table">The table.</param>
    /// <param name="model">The other names.</param>
    /// <param name="formulaOf">Gives an entry's text.</param>
    public EquationsTable(TomlNode table, ModelText model, Func<TomlNode, string> formulaOf)
    {
        this.table = table;
        this.model = model;
        if (table.Table.Count > ImplicitSolution.MostUnknowns)
        {
            throw table.Error(Invariant($"has {table.Table.Count} unknowns, and the limit is {ImplicitSolution.MostUnknowns}"));
        }

        declared = Declared(table, model).CreateScope();

        // A parameter that follows a run-time one stays a formula of it.
        bool IsIndependent(string name) => model.Runtime.Contains(name) || declared.Compile(name, name).IsConstant;
        parameters = new(Declared(table, model).Parameters().Where(each => IsIndependent(each.Key)));
        known = [.. model.States, .. model.Inputs, .. parameters.Keys];
        NamedFormula[] others = [.. model.Definitions.Where(definition => !parameters.ContainsKey(definition.Name))];
        FormulaScope scope = new ModelText(known, [.. table.Table.Keys], others, [], "").CreateScope();
        system = new([.. table.Table.Values.Select(entry => Residual(scope, entry, formulaOf(entry)))], known.Length);
        CheckIndex();
    }

    /// <summary>The model with the unknowns as further inputs, which serves to tell what is constant.</summary>
    public static ModelText Declared(TomlNode? table, ModelText model)
    {
        foreach ((string name, TomlNode entry) in table?.Table ?? [])
        {
            if (!FormulaReader.IsName(name) || model.Names.Contains(name))
            {
                throw entry.Error("must have a new name as its key, which is the unknown. In [dynamics], write v = \"a\" to use it");
            }
        }

        return model with { Inputs = [.. model.Inputs, .. (table?.Table ?? []).Keys] };
    }

    /// <summary>The model with a definition of each unknown.</summary>
    /// <param name="settings">The domain and the limits.</param>
    /// <param name="setpoint">The set-point, and then the holding input, which may be NaN.</param>
    /// <param name="guess">A first guess of each unknown.</param>
    public ModelText Solve(ProblemSettings settings, double[] setpoint, double[] guess)
    {
        int n = model.States.Length;
        (double Low, double High, double Usual)[] box =
        [
            .. model.States.Select((_, i) => (settings.Domain.Lower[i], settings.Domain.Upper[i], setpoint[i])),
            .. model.Inputs.Select((_, j) => InputRange(settings, j, setpoint[n + j])),
            .. parameters.Select(each => settings.RuntimeParameters.FirstOrDefault(range => range.Name == each.Key) is { } range
                ? (range.Lower, range.Upper, each.Value)
                : (each.Value, each.Value, each.Value)),
        ];
        try
        {
            Expression[] solution = new ImplicitSolution(system, box, guess).Formulas();
            FormulaWriter writer = new(known, FormulaWriter.Unused("solved_", Declared(table, model).Names));
            NamedFormula Definition(string name, Expression formula) => new(FormulaWriter.Key, name, writer.Write(formula));
            NamedFormula[] unknowns = [.. table.Table.Keys.Zip(solution, Definition)];
            return model with
            {
                Definitions = [.. model.Definitions, .. unknowns, .. writer.Definitions],
                Equations = [.. table.Table.Values.Select(entry => entry.Text)],
            };
        }
        catch (EquationException fault)
        {
            IEnumerable<string> place =
                from node in ExpressionGraph.Reachable(system.IsLinear ? system.Jacobian : system.Residuals)
                let i = node.LastVariable
                where node.Operation == Operation.Variable && i < known.Length && box[i].Low < box[i].High
                orderby i
                select ModelRegion.Describe(known[i], fault.Place[i], box[i].High - box[i].Low);
            string where = place.Any() ? $"at {Spelling.List([.. place])}" : "everywhere";
            string guessing = system.IsLinear ? "" : " A first guess of an unknown may be given in [setpoint].";
            throw new ProblemException(table.Key, $"The system of [equations] {fault.Message} {where}. "
                + $"It must determine its unknowns all over the domain, and within the inputs' limits.{guessing}");
        }
    }

    // An input with no limit is tried within its own size, or one, of its holding value.
    private (double Low, double High, double Usual) InputRange(ProblemSettings settings, int j, double holding)
    {
        double[] lowest = [.. settings.Domain.Lower, .. settings.RuntimeParameters.Select(each => each.Lower)];
        double[] highest = [.. settings.Domain.Upper, .. settings.RuntimeParameters.Select(each => each.Upper)];
        Interval? Bounds(string? end) => end is null ? null : new IntervalSearch(declared.Compile("limits", end)).Bound(lowest, highest);
        FormulaLimit? moving = settings.FormulaLimits.FirstOrDefault(limit => limit.Formula == model.Inputs[j]);
        double low = Bounds(moving?.Lower)?.Low ?? settings.InputLimits?.Lower[j] ?? double.NegativeInfinity;
        double high = Bounds(moving?.Upper)?.High ?? settings.InputLimits?.Upper[j] ?? double.PositiveInfinity;
        double usual = !double.IsNaN(holding) ? holding : double.IsFinite(high - low) ? (low + high) / 2 : Math.Clamp(0, low, high);
        double reach = Math.Max(1, Math.Abs(usual));
        return (double.IsFinite(low) ? low : usual - reach, double.IsFinite(high) ? high : usual + reach, usual);
    }

    private static Expression Residual(FormulaScope scope, TomlNode entry, string text)
    {
        string[] sides = FormulaReader.Sides(text);
        return sides.Length == 2
            ? scope.Compile(entry.Key, sides[0]) - scope.Compile(entry.Key, sides[1])
            : throw entry.Error("must be one equation, as in \"m*a = force\". A plain formula goes in [definitions]");
    }

    private void CheckIndex()
    {
        foreach ((int k, TomlNode entry) in table.Table.Values.Index())
        {
            if (system.Jacobian.Skip(k * system.Size).Take(system.Size).All(slope => slope.Is(0)))
            {
                throw entry.Error("has no unknown in it, so it constrains the states. Differentiate it until one appears");
            }

            if (system.Jacobian.Where((_, index) => index % system.Size == k).All(slope => slope.Is(0)))
            {
                throw entry.Error("names an unknown that no equation depends on");
            }
        }
    }
}
