using System.Diagnostics;
using System.Text.Json.Nodes;

namespace RkhsPi.Benchmarks;

/// <summary>A solve by the tool in a process of its own, so that its start-up and its memory count.</summary>
/// <param name="Controller">The verified controller.</param>
/// <param name="Seconds">The time from the start of the process to its end.</param>
/// <param name="PeakBytes">The most resident memory, as last seen before the process ended.</param>
internal sealed record ToolSolve(Controller Controller, double Seconds, long PeakBytes)
{
    private static readonly TimeSpan MemoryPollInterval = TimeSpan.FromMilliseconds(25);

    /// <summary>The path of a problem file, or that of the example or plant of this name.</summary>
    public static string ProblemPath(string name)
    {
        string[] candidates = [name, Checkout.Example("plants/" + name), Checkout.Example(name)];
        return candidates.FirstOrDefault(File.Exists)
            ?? throw new FileNotFoundException($"There is no plant or file named '{name}'.");
    }

    /// <summary>The controller in a file, or else that which a solve of a problem file gives.</summary>
    public static Controller LoadOrSolve(string path, int seed) =>
        Path.GetExtension(path) == ".rkhs" ? Controller.Load(path) : Run(path, seed).Controller;

    /// <exception cref="InvalidOperationException">The solve failed.</exception>
    public static ToolSolve Run(string problemPath, int seed)
    {
        using Scratch scratch = new();
        string file = scratch["solved.rkhs"];
        Stopwatch clock = Stopwatch.StartNew();
        string[] arguments = ["solve", problemPath, "--seed", Invariant($"{seed}"), "-o", file, "--json"];
        using Process process = new Shell("dotnet", [Checkout.Tool, .. arguments]).Start();
        Task<string> output = process.StandardOutput.ReadToEndAsync();
        Task<string> error = process.StandardError.ReadToEndAsync();
        long peakBytes = 0;
        while (!process.WaitForExit(MemoryPollInterval))
        {
            peakBytes = Math.Max(peakBytes, PeakBytesSoFar(process));
        }

        double seconds = clock.Elapsed.TotalSeconds;
        if (process.ExitCode != 0)
        {
            bool hasResults = output.Result.Length > 0;
            string cause = hasResults ? JsonNode.Parse(output.Result)!["message"]!.ToString() : error.Result.Trim();
            throw new InvalidOperationException(Invariant($"The solve failed after {seconds:F1} s. {cause}"));
        }

        return new ToolSolve(Controller.Load(file), seconds, peakBytes);
    }

    private static long PeakBytesSoFar(Process process)
    {
        try
        {
            process.Refresh();
            return process.PeakWorkingSet64;
        }
        catch (InvalidOperationException)
        {
            // It has just ended.
            return 0;
        }
    }
}
