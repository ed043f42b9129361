using System.Text;
using System.Text.Json.Nodes;
using RkhsPi.Cli;

namespace RkhsPi.Tests;

/// <summary>One run of the command-line tool, in this process.</summary>
internal sealed record Tool(int Exit, string Output, string Error)
{
    public JsonNode Json => JsonNode.Parse(Output)!;

    public string[] Lines => Output.Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries);

    public double this[string field] => Json[field]!.GetValue<double>();

    public static Tool Run(params string[] arguments) => Pipe("", arguments);

    /// <summary>Runs the tool with a text on its standard input.</summary>
    public static Tool Pipe(string input, params string[] arguments)
    {
        using StringWriter output = new();
        using StringWriter error = new();
        Terminal terminal =
            new(output, error, default) { OpenInput = () => new MemoryStream(Encoding.UTF8.GetBytes(input)) };
        int exit = (int)Program.Run(arguments, terminal);
        return new(exit, output.ToString(), error.ToString());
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
        string message = Assert.Single(Error.Split('\n', StringSplitOptions.RemoveEmptyEntries));
        Assert.True(message.Contains(text, StringComparison.Ordinal), $"Expected \"{text}\" in: {message}");
        Assert.Equal(2, Exit);
        Assert.Empty(Output);
    }
}
