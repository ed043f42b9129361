using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.ProblemFiles;

/// <summary>The [cost] table. Any repair of a weight is added to the notes.</summary>
internal sealed class CostTable(
    TomlNode table, string[] states, string[] inputs, Constants constants, List<string> notes)
{
    private readonly TomlNode table = Unsupported.CheckCost(table).Allow("state", "Q", "R", "N", "rate");

    /// <summary>Gives the formula of the state cost, from the formula of each state's set-point.</summary>
    public Func<string[], string> StateCost(IndexedNames indexed) => (table.Find("state"), table.Find("Q")) switch
    {
        ({ } formula, null) when indexed.Replace(formula) is string text => _ => text,
        (null, { } q) when new WeightMatrix(q, states, constants.Fixed).Semidefinite(notes) is { } weights =>
            at => QuadraticForm(weights, at),
        _ => throw table.Error("needs either 'state' or 'Q', and not both"),
    };

    public double[,] InputWeight() =>
        new WeightMatrix(table.Require("R"), inputs, constants.Fixed).Definite(notes).ToArray();

    /// <summary>The weight on the inputs' rates. Null if it is left out or zero.</summary>
    public double[,]? RateWeight()
    {
        Matrix? weight = table.Find("rate") is { } node ? new WeightMatrix(node, inputs, constants.Fixed).Semidefinite(notes) : null;
        return weight is null || weight.ForAll(entry => entry == 0) ? null : weight.ToArray();
    }

    /// <summary>N, with a row per state and a column per input. Null if it is left out or zero.</summary>
    public double[,]? CrossWeight()
    {
        if (table.Find("N") is not { } node || (!node.IsList && constants.Fixed(node) == 0))
        {
            return null;
        }

        TomlNode[] entries = RowByRow(node);
        Matrix weight = Matrix.Build.DenseOfRowMajor(states.Length, inputs.Length, entries.Select(constants.Fixed));
        return weight.ForAll(entry => entry == 0) ? null : weight.ToArray();
    }

    private TomlNode[] RowByRow(TomlNode node)
    {
        TomlNode[] rows = node.IsList ? node.Items : [node];
        if (rows.Length == states.Length && rows.All(row => row.IsList && row.Items.Length == inputs.Length))
        {
            return [.. rows.SelectMany(row => row.Items)];
        }

        // A single row or column can be read in only one way.
        bool isVector = states.Length == 1 || inputs.Length == 1;
        if (isVector && rows.Length == states.Length * inputs.Length && rows.All(entry => !entry.IsList))
        {
            return rows;
        }

        throw node.Error(Invariant(
            $"must have a row for each state and a column for each input: {states.Length} lists of {inputs.Length}"));
    }

    // The formula of (x − x₀)ᵀ Q (x − x₀).
    private string QuadraticForm(Matrix weights, string[] setpoint)
    {
        string[] offsets = [.. states.Zip(setpoint, (name, at) => at == "0" ? name : $"({name} - {at})")];
        List<string> terms = [];
        foreach ((int i, int j, double weight) in weights.EnumerateIndexed())
        {
            if (i <= j && weight != 0)
            {
                terms.Add(Invariant($"{(i == j ? weight : 2 * weight):R}*{offsets[i]}*{offsets[j]}"));
            }
        }

        return terms.Count == 0 ? "0" : string.Join(" + ", terms);
    }
}
