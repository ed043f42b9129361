using System.Diagnostics;

namespace RkhsPi.Tests;

/// <summary>Runs another program.</summary>
internal sealed record Shell(string Program, params string[] Arguments)
{
    /// <summary>Variables to set, or to remove if their value is null.</summary>
    public Dictionary<string, string?> Environment { get; init; } = [];

    public string Input { get; init; } = "";

    public string Folder { get; init; } = "";

    public static bool Has(string program)
    {
        string[] folders = (System.Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator);
        return folders.Any(folder => File.Exists(Path.Combine(folder, program)));
    }

    public Process Start()
    {
        ProcessStartInfo start = new(Program, Arguments)
        {
            RedirectStandardInput = true,
            RedirectStandardOutput = true,
            RedirectStandardError = true,
            WorkingDirectory = Folder,
        };
        foreach ((string name, string? value) in Environment)
        {
            start.Environment[name] = value;
        }

        return Process.Start(start)!;
    }

    public (int Exit, string Output, string Error) Try()
    {
        using Process process = Start();
        Task<string> output = process.StandardOutput.ReadToEndAsync();
        Task<string> error = process.StandardError.ReadToEndAsync();
        process.StandardInput.Write(Input);
        process.StandardInput.Close();
        if (!process.WaitForExit(TimeSpan.FromMinutes(10)))
        {
            process.Kill(entireProcessTree: true);
            throw new TimeoutException($"{Program} did not end.");
        }

        return (process.ExitCode, output.Result, error.Result);
    }

    /// <summary>The standard output of a run that must succeed.</summary>
    public string Run()
    {
        (int exit, string output, string error) = Try();
        if (exit != 0)
        {
            string command = $"{Program} {string.Join(' ', Arguments)}";
            throw new InvalidOperationException(Invariant($"{command} ended with status {exit}.\n{output}\n{error}"));
        }

        return output;
    }
}
