using System.Diagnostics;
using System.Runtime.InteropServices;
using System.Text.Json.Nodes;

namespace RkhsPi.Benchmarks;

/// <summary>What the comparisons share.</summary>
internal static class Measure
{
    private static readonly Lazy<string?> PythonWithSciPy =
        new(() => new[] { "python3", "/usr/bin/python3" }.FirstOrDefault(HasSciPy));

    /// <summary>Debian's SciPy is installed for the system's Python, which may not be the first on the path.</summary>
    public static string? Python => PythonWithSciPy.Value;

    /// <summary>The tool in its own output folder. The copy beside this program is not precompiled.</summary>
    public static string ToolPath
    {
        get
        {
            DirectoryInfo output = new(AppContext.BaseDirectory);
            return Checkout.PathOf($"src/RkhsPi.Cli/bin/{output.Parent!.Name}/{output.Name}/RkhsPi.Cli.dll");
        }
    }

    public static double BestSeconds(int repeats, Action work)
    {
        double best = double.PositiveInfinity;
        for (int k = 0; k < repeats; k++)
        {
            long start = Stopwatch.GetTimestamp();
            work();
            best = Math.Min(best, Stopwatch.GetElapsedTime(start).TotalSeconds);
        }

        return best;
    }

    /// <summary>The results of the tool in a process of its own, so that its memory and start-up count.</summary>
    public static JsonNode Tool(string[] arguments, string variable = "RKHSPI_LAPACK", string? value = null)
    {
        Shell tool = new("dotnet", [ToolPath, .. arguments, "--json"]);
        if (value is not null)
        {
            tool.Environment[variable] = value;
        }

        return JsonNode.Parse(tool.Run())!;
    }

    /// <summary>The results of one of the scripts in bench/numpy.</summary>
    public static JsonNode Script(string python, string name, params string[] arguments) =>
        JsonNode.Parse(new Shell(python, [Checkout.PathOf("bench/numpy/" + name), .. arguments]).Run())!;

    /// <summary>The processor, the system and the runtime, in one sentence.</summary>
    public static string Machine()
    {
        const string CpuInfo = "/proc/cpuinfo";
        string[] lines = File.Exists(CpuInfo) ? File.ReadAllLines(CpuInfo) : [];
        string? Field(string name) =>
            lines.FirstOrDefault(line => line.Split(':')[0].Trim() == name)?.Split(':')[1].Trim();
        string processor = Field("model name") is { } model
            ? $"{model} (family {Field("cpu family")}, model {Field("model")})"
            : RuntimeInformation.ProcessArchitecture.ToString();
        return Invariant($"Machine: {processor}, {Environment.ProcessorCount} cores, ")
            + Invariant($"{Compute.VectorBits}-bit vectors, ")
            + $"{RuntimeInformation.OSDescription}, {RuntimeInformation.FrameworkDescription}.";
    }

    public static double Number(this JsonNode results, string name) => results[name]!.GetValue<double>();

    public static void Header(params string[] columns)
    {
        Row(columns);
        Row([.. columns.Select(_ => "---")]);
    }

    public static void Row(params object?[] cells) =>
        Console.WriteLine($"| {string.Join(" | ", cells.Select(Show))} |");

    private static string? Show(object? cell) => cell switch
    {
        double number when Math.Abs(number) is >= 999.5 and < 1e6 => Invariant($"{number:F0}"),
        double number => Invariant($"{number:G3}"),
        _ => cell?.ToString(),
    };

    private static bool HasSciPy(string python) =>
        (Shell.Has(python) || File.Exists(python)) && new Shell(python, "-c", "import scipy").Try().Exit == 0;
}
