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

        TomlNode?[][] entries = MatrixEntries.Read(node, states.Length, inputs.Length, "input");
        double Entry(int i, int j) => entries[i][j] is { } entry ? constants.Fixed(entry) : 0;
        Matrix weight = Matrix.Build.Dense(states.Length, inputs.Length, Entry);
        return weight.ForAll(entry => entry == 0) ? null : weight.ToArray();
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
