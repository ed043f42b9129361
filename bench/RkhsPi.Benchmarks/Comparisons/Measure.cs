using System.Diagnostics;
using System.Text.Json.Nodes;

namespace RkhsPi.Benchmarks;

/// <summary>What the comparisons share.</summary>
internal static class Measure
{
    /// <summary>Debian's SciPy is installed for the system's Python, which may not be the first on the path.</summary>
    public static string? Python { get; } = new[] { "python3", "/usr/bin/python3" }
        .FirstOrDefault(python => (Shell.Has(python) || File.Exists(python)) && new Shell(python, "-c", "import scipy").Try().Exit == 0);

    public static double BestSeconds(int repeats, Action work) => Enumerable.Range(0, repeats).Min(_ =>
    {
        long start = Stopwatch.GetTimestamp();
        work();
        return Stopwatch.GetElapsedTime(start).TotalSeconds;
    });

    /// <summary>The results of the tool in a process of its own, so that its memory and start-up count.</summary>
    public static JsonNode Tool(string[] arguments, string variable = "RKHSPI_LAPACK", string? value = null) =>
        JsonNode.Parse(new Shell("dotnet", [Checkout.Tool, .. arguments, "--json"]) { Environment = value is null ? [] : new() { [variable] = value } }.Run())!;

    public static double Number(this JsonNode results, string name) => results[name]!.GetValue<double>();

    public static void Header(params string[] columns)
    {
        Row(columns);
        Row([.. columns.Select(_ => "---")]);
    }

    public static void Row(params object?[] cells) => Console.WriteLine($"| {string.Join(" | ", cells.Select(cell => cell is double number ? Invariant($"{number:G3}") : cell))} |");
}
