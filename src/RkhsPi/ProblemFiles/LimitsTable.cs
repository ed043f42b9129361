using RkhsPi.Formulas;

namespace RkhsPi.ProblemFiles;

/// <summary>
/// The table [limits]. A fixed end of a state or an input is a plain bound. Any other key, and any end that moves with
/// the run-time parameters, becomes a <see cref="FormulaLimit"/>.
/// </summary>
internal sealed class LimitsTable
{
    private readonly OrderedDictionary<string, (End Low, End High)> ranges = [];
    private readonly string[] variables;

    /// <param name="table">The table, if the file has one.</param>
    /// <param name="variables">The names of the inputs and states.</param>
    /// <param name="definitions">The names in [definitions].</param>
    /// <param name="constants">Gives the ends.</param>
    public LimitsTable(TomlNode? table, string[] variables, IEnumerable<string> definitions, Constants constants)
    {
        this.variables = variables;
        if (table is null)
        {
            return;
        }

        table.Allow([.. variables, .. definitions, .. table.Table.Keys.Where(key => !FormulaReader.IsName(key))]);
        foreach ((string key, TomlNode range) in table.Table)
        {
            (double low, double high) = RangeTables.Range(range, constants.NominalOrInfinite);
            ranges[key] = (Read(range.Items[0], low, constants), Read(range.Items[1], high, constants));
        }
    }

    /// <summary>The fixed bounds of the states, or of the inputs. Null if none of them has one.</summary>
    public Box? Bounds(string[] names)
    {
        double Fixed(string name, Func<(End Low, End High), End> side, double missing) =>
            ranges.TryGetValue(name, out (End, End) range) && !side(range).Moves ? side(range).Value : missing;
        double[] lower = [.. names.Select(name => Fixed(name, range => range.Low, double.NegativeInfinity))];
        double[] upper = [.. names.Select(name => Fixed(name, range => range.High, double.PositiveInfinity))];
        return lower.Concat(upper).All(double.IsInfinity) ? null : new Box(lower, upper);
    }

    public IEnumerable<FormulaLimit> Formulas()
    {
        foreach ((string key, (End low, End high)) in ranges)
        {
            string? TextOf(End end) => end.Moves || !variables.Contains(key) ? end.Text : null;
            if ((TextOf(low) ?? TextOf(high)) is not null)
            {
                yield return new FormulaLimit(key, TextOf(low), TextOf(high));
            }
        }
    }

    private static End Read(TomlNode node, double value, Constants constants) => double.IsFinite(value)
        ? new End(value, node.Formula.TrimEnd(' ', ';'), constants.Moves(node))
        : new End(value, null, Moves: false);

    /// <param name="Value">Its value at the nominal parameters.</param>
    /// <param name="Text">Its formula, or null if it is infinite.</param>
    /// <param name="Moves">Whether it depends on a run-time parameter.</param>
    private sealed record End(double Value, string? Text, bool Moves);
}
