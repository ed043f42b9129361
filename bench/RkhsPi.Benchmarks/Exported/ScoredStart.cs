using System.Globalization;

namespace RkhsPi.Benchmarks;

/// <summary>
/// A row of a plant's table of starts: a state, any run-time parameters, and the least cost known from there.
/// </summary>
internal sealed record ScoredStart(double[] State, double[] Parameters, double LeastCost)
{
    /// <summary>Reads a table whose columns are found by name. A parameter that has none keeps its nominal value.</summary>
    public static ScoredStart[] Read(string path, ControlProblem problem)
    {
        string[][] lines = [.. File.ReadLines(path).Where(line => line.Length > 0).Select(line => line.Split(','))];
        string[] columns = lines[0];

        double Cell(string[] row, string column)
        {
            int index = Array.IndexOf(columns, column);
            if (index < 0)
            {
                throw new InvalidDataException($"{path} has no column named '{column}'.");
            }

            return double.Parse(row[index], CultureInfo.InvariantCulture);
        }

        double Value(string[] row, RuntimeParameter parameter) =>
            columns.Contains(parameter.Name) ? Cell(row, parameter.Name) : parameter.Value;

        ScoredStart Start(string[] row) => new(
            [.. problem.StateNames.Select(name => Cell(row, name))],
            [.. problem.RuntimeParameters.Select(parameter => Value(row, parameter))],
            Cell(row, "cost"));

        return [.. lines.Skip(1).Select(Start)];
    }
}
