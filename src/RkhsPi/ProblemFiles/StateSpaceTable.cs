namespace RkhsPi.ProblemFiles;

/// <summary>The table [state_space], which becomes one formula per state. Its entries may use any parameter.</summary>
internal sealed class StateSpaceTable
{
    private readonly TomlNode table;

    public StateSpaceTable(TomlNode table)
    {
        if ((table.Find("C") ?? table.Find("D") ?? table.Find("Cd")) is { } output)
        {
            throw output.Error("is not needed. What is measured goes in [sensors], as in sensors = { x = 0.01 }");
        }

        this.table = table.Allow("A", "B", "Ad", "Bd");
        IsDiscrete = (table.Find("Ad") ?? table.Find("Bd")) is not null;
        if (IsDiscrete && (table.Find("A") ?? table.Find("B")) is not null)
        {
            throw table.Error("needs either A and B, or Ad and Bd for a discrete model");
        }
    }

    public bool IsDiscrete { get; }

    public string[] Formulas(string[] states, string[] inputs, Constants constants)
    {
        string suffix = IsDiscrete ? "d" : "";
        TomlNode?[][] a = MatrixEntries.Read(table.Require("A" + suffix), states.Length, states.Length, "state");
        TomlNode?[][] b = MatrixEntries.Read(table.Require("B" + suffix), states.Length, inputs.Length, "input");
        string[] names = [.. states, .. inputs];
        string Row(TomlNode?[] ofStates, TomlNode?[] ofInputs)
        {
            IEnumerable<string> terms =
                from pair in ofStates.Concat(ofInputs).Zip(names)
                where pair.First is not null && (constants.Nominal(pair.First) != 0 || pair.First.Formula != "0")
                select $"({pair.First!.Formula.TrimEnd(' ', ';')})*{pair.Second}";
            return string.Join(" + ", terms.DefaultIfEmpty("0"));
        }

        return [.. a.Zip(b, Row)];
    }
}
