using System.Globalization;

namespace RkhsPi.Tests;

/// <summary>Files of the checkout that tests read.</summary>
internal static class Repository
{
    public static string Root { get; } = FindRoot();

    /// <summary>The example problems that have reference values.</summary>
    public static TheoryData<string> Problems =>
    [
        "toy", "van-der-pol", "van-der-pol-wide", "van-der-pol-limited", "pendulum", "spiral",
        "levitation", "lorenz", "duffing", "cart-pole", "satellite",
    ];

    public static string Example(string name) => Path.Combine(Root, "examples", name + ".toml");

    public static string Data(string file) => Path.Combine(Root, "tests", "RkhsPi.Tests", "Data", file);

    /// <summary>The rows of a reference file: the states, the optimal value, then the optimal inputs.</summary>
    public static double[][] Reference(string name) =>
    [
        .. File.ReadLines(Path.ChangeExtension(Example(name), "csv")).Skip(1)
            .Select(line => line.Split(',').Select(cell => double.Parse(cell, CultureInfo.InvariantCulture)).ToArray()),
    ];

    private static string FindRoot()
    {
        DirectoryInfo? folder = new(AppContext.BaseDirectory);
        while (folder is not null && !File.Exists(Path.Combine(folder.FullName, "RkhsPi.Native.sln")))
        {
            folder = folder.Parent;
        }

        return folder?.FullName ?? throw new InvalidOperationException("The tests must run inside a checkout.");
    }
}
