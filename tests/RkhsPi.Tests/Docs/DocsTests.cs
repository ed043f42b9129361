using System.Text.RegularExpressions;

namespace RkhsPi.Tests;

/// <summary>Runs the examples of the README and the manual.</summary>
public class DocsTests
{
    private static string[] Pages =>
        [Checkout.PathOf("README.md"), .. Directory.GetFiles(Checkout.PathOf("docs"), "*.md")];

    // The tutorial solves the same pendulum, and the experiments have tests of their own.
    [Fact]
    public void TheReadmesQuickCommandsWork() => Follow("README.md", withCompiler: false, "swing-up", "reproduce");

    [Fact]
    [Trait("Category", "Slow")]
    public void AllOfTheReadmesCommandsWork() => Follow("README.md", withCompiler: false);

    [Needs("cc")]
    [InlineData("docs/tutorial.md")]
    public void TheTutorialWorks(string page) => Follow(page, withCompiler: true);

    [Fact]
    public void TheQuickStartRuns()
    {
        string output = new Shell("dotnet", Path.Combine(AppContext.BaseDirectory, "QuickStart.dll")).Run();
        Assert.Matches(@"^Ok: u = -2\.31\d\d\s+Arrived at a cost of 1\.36", output);
    }

    [Fact]
    public void EveryCSharpExampleIsCodeThatRuns()
    {
        static string Squeeze(string text) => Regex.Replace(text, @"\s+", " ").Trim();
        string[] sources = ["examples/QuickStart/Program.cs", "tests/RkhsPi.Tests/Docs/ApiExamples.cs"];
        string code = Squeeze(string.Concat(sources.Select(source => File.ReadAllText(Checkout.PathOf(source)))));
        string[] examples = [.. Pages.SelectMany(page => Blocks(File.ReadAllText(page), "csharp"))];
        Assert.NotEmpty(examples);
        Assert.All(examples, example => Assert.Contains(Squeeze(example), code));
    }

    [Fact]
    public void EveryLinkLeadsSomewhere() => Assert.All(Pages, page =>
    {
        string folder = Path.GetDirectoryName(page)!;
        MatchCollection links = Regex.Matches(File.ReadAllText(page), @"\]\((?!https:)([^)#]+)");
        Assert.All(links, link => Assert.True(Path.Exists(Path.Combine(folder, link.Groups[1].Value)), link.Value));
    });

    private static IEnumerable<string> Blocks(string text, string language) =>
        Regex.Matches(text, $"```{language}\n(.*?)```", RegexOptions.Singleline).Select(match => match.Groups[1].Value);

    private static void Follow(string page, bool withCompiler, params string[] leftOut)
    {
        using Scratch scratch = new();
        string text = File.ReadAllText(Checkout.PathOf(page));
        scratch.Write(Regex.Match(text, @"as `(\w+\.toml)`").Groups[1].Value, Blocks(text, "toml").Single());
        string[] commands =
        [
            .. Blocks(text, "sh")
                .SelectMany(block => block.Split('\n', StringSplitOptions.RemoveEmptyEntries))
                .Select(line => line.Replace("dotnet run --project src/RkhsPi.Cli --", "rkhspi"))
                .Where(line => !line.StartsWith("dotnet ", StringComparison.Ordinal)),
        ];
        Assert.True(commands.Length >= 5);
        Array.ForEach([.. commands.Where(command => !leftOut.Any(command.Contains))], command => Run(command, scratch));
        foreach (string source in withCompiler ? Blocks(text, "c") : [])
        {
            string exported = Directory.GetDirectories(scratch.Folder).Single();
            CProgram.Compiler("cc", "-fsyntax-only", "-I", exported, scratch.Write("example.c", source), "-lm").Run();
        }
    }

    private static void Run(string command, Scratch scratch)
    {
        static string Located(string word) =>
            word.StartsWith("examples/", StringComparison.Ordinal) ? Checkout.PathOf(word) : word;
        string[] parts = command.Split(" > ");
        string[] words = [.. parts[0].Split(' ').Select(Located)];
        Shell shell = words[0] == "rkhspi" ? new("dotnet", [Checkout.Tool, .. words[1..]]) : new("sh", "-c", parts[0]);
        scratch.Write(parts.ElementAtOrDefault(1) ?? "output", (shell with { Folder = scratch.Folder }).Run());
    }
}
