using System.Diagnostics;
using System.Text.Json.Nodes;

namespace RkhsPi.Benchmarks;

/// <summary>One run of the tool: its results, its time from start to exit, and its peak memory.</summary>
internal sealed record ToolRun(JsonNode Results, double WallSeconds, double PeakMegabytes);

/// <summary>A build of the tool, given by its executable or its assembly.</summary>
internal sealed record ToolBuild(string Path)
{
    // The system forgets a process's peak when it exits, so the peak is read this often while it runs.
    private const int PollMilliseconds = 20;

    public ToolRun Run(params string[] arguments)
    {
        Shell shell = Path.EndsWith(".dll", StringComparison.OrdinalIgnoreCase)
            ? new Shell("dotnet", [Path, .. arguments, "--json"])
            : new Shell(Path, [.. arguments, "--json"]);
        long start = Stopwatch.GetTimestamp();
        using Process process = shell.Start();
        Task<string> output = process.StandardOutput.ReadToEndAsync();
        Task<string> error = process.StandardError.ReadToEndAsync();
        long peak = 0;
        while (!process.WaitForExit(PollMilliseconds))
        {
            peak = Math.Max(peak, PeakSoFar(process));
        }

        double seconds = Stopwatch.GetElapsedTime(start).TotalSeconds;
        if (process.ExitCode != 0)
        {
            throw new InvalidOperationException($"{Path} {string.Join(' ', arguments)} failed.\n{error.Result}");
        }

        return new(JsonNode.Parse(output.Result)!, seconds, peak / 1e6);
    }

    private static long PeakSoFar(Process process)
    {
        try
        {
            process.Refresh();
            return process.PeakWorkingSet64;
        }
        catch (InvalidOperationException)
        {
            // It has just exited.
            return 0;
        }
    }
}
