using System.Text.RegularExpressions;

namespace RkhsPi.Tests;

/// <summary>Runs the examples of the README and the manual.</summary>
public class DocsTests
{
    private static string[] Pages => [Checkout.PathOf("README.md"), .. Directory.GetFiles(Checkout.PathOf("docs"), "*.md")];

    [Fact]
    public void TheReadmesCommandsWork() => Follow("README.md", withCompiler: false);

    [Needs("cc")]
    [InlineData("docs/tutorial.md")]
    public void TheTutorialWorks(string page) => Follow(page, withCompiler: true);

    [Fact]
    public void TheQuickStartRuns() => Assert.Matches(
        @"^Ok: u = -2\.31\d\d\s+Arrived at a cost of 1\.36", new Shell("dotnet", Path.Combine(AppContext.BaseDirectory, "QuickStart.dll")).Run());

    [Fact]
    public void EveryCSharpExampleIsCodeThatRuns()
    {
        static string Squeeze(string text) => Regex.Replace(text, @"\s+", " ").Trim();
        string code = Squeeze(File.ReadAllText(Checkout.PathOf("examples/QuickStart/Program.cs")) + File.ReadAllText(Checkout.PathOf("tests/RkhsPi.Tests/Docs/ApiExamples.cs")));
        string[] examples = [.. Pages.SelectMany(page => Blocks(File.ReadAllText(page), "csharp"))];
        Assert.NotEmpty(examples);
        Assert.All(examples, example => Assert.Contains(Squeeze(example), code));
    }

    [Fact]
    public void EveryLinkLeadsSomewhere() => Assert.All(Pages, page => Assert.All(
        Regex.Matches(File.ReadAllText(page), @"\]\((?!https:)([^)#]+)"), link => Assert.True(Path.Exists(Path.Combine(Path.GetDirectoryName(page)!, link.Groups[1].Value)), link.Value)));

    private static IEnumerable<string> Blocks(string text, string language) => Regex.Matches(text, $"```{language}\n(.*?)```", RegexOptions.Singleline).Select(match => match.Groups[1].Value);

    private static void Follow(string page, bool withCompiler)
    {
        using Scratch scratch = new();
        string text = File.ReadAllText(Checkout.PathOf(page));
        scratch.Write(Regex.Match(text, @"as `(\w+\.toml)`").Groups[1].Value, Blocks(text, "toml").Single());
        string[] commands = [.. Blocks(text, "sh").SelectMany(block => block.Split('\n', StringSplitOptions.RemoveEmptyEntries))
            .Select(line => line.Replace("dotnet run --project src/RkhsPi.Cli --", "rkhspi")).Where(line => !line.StartsWith("dotnet ", StringComparison.Ordinal))];
        Assert.True(commands.Length >= 5);
        foreach (string[] parts in commands.Select(command => command.Split(" > ")))
        {
            string[] words = [.. parts[0].Split(' ').Select(word => word.StartsWith("examples/", StringComparison.Ordinal) ? Checkout.PathOf(word) : word)];
            Shell shell = words[0] == "rkhspi" ? new("dotnet", [Checkout.Tool, .. words[1..]]) : new("sh", "-c", parts[0]);
            scratch.Write(parts.ElementAtOrDefault(1) ?? "output", (shell with { Folder = scratch.Folder }).Run());
        }

        foreach (string source in withCompiler ? Blocks(text, "c") : [])
        {
            CProgram.Compiler("cc", "-fsyntax-only", "-I", Directory.GetDirectories(scratch.Folder).Single(), scratch.Write("example.c", source), "-lm").Run();
        }
    }
}
