using System.Text.Json.Nodes;
using RkhsPi.Cli;

namespace RkhsPi.Tests;

/// <summary>One run of the command-line tool, in this process.</summary>
internal sealed record Tool(int Exit, string Output, string Error)
{
    public JsonNode Json => JsonNode.Parse(Output)!;

    public string[] Lines => Output.Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);

    public double this[string field] => Json[field]!.GetValue<double>();

    public static Tool Run(params string[] arguments)
    {
        using StringWriter output = new(), error = new();
        return new((int)Program.Run(arguments, new(output, error, default)), output.ToString(), error.ToString());
    }

    public static Tool Succeed(params string[] arguments)
    {
        Tool run = Run(arguments);
        Assert.True(run.Exit == 0, run.Error);
        return run;
    }

    /// <summary>Asserts status 2, no results, and one line of message that holds the text.</summary>
    public void AssertRefused(string text)
    {
        Assert.Contains(text, Assert.Single(Error.Split('\n', StringSplitOptions.RemoveEmptyEntries)), StringComparison.Ordinal);
        Assert.Equal((2, ""), (Exit, Output));
    }
}
