using System.Net;
using System.Text.RegularExpressions;

namespace RkhsPi.Tests;

public sealed class ReportTests : IDisposable
{
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Fact]
    public void AReportSaysWhatWasSolvedAndHowWell()
    {
        string html = ReportOf("""
            states = ["x", "v"]
            inputs = ["force"]
            parameters = { k = 0.25 }
            dynamics = { x = "v", v = "-k*x^3 + force" }
            cost = { Q = [[2, 0.5], [0.5, 1]], R = 1e-1 }
            domain = { x = [-1, 1.5], v = [-1, 1] }
            limits = { force = [-20, 30] }
            solver = { max_centers = 30, method = "value" }
            """);
        string text = TextOf(html);

        string[] problem =
            ["v' = -k*x^3 + force", "k = 0.25", "Q = [2 0.5; 0.5 1]", "R = 0.1", "-1 to 1.5", "-20 to 30"];
        string[] results =
            ["Cost over the least", "With 95% confidence", "Delay margin", "Stable gain", "value (HJB equation)"];
        Assert.All(problem.Concat(results), fact => Assert.Contains(fact, text));

        // A spent budget on a verified controller must not read as a failure.
        Assert.Contains("That is no fault", text);
        Assert.DoesNotContain("budget-reached", text);

        // No number with an exponent may break across lines.
        string outsideCharts = Regex.Replace(html, "<svg.*?</svg>|<style>.*?</style>", "", RegexOptions.Singleline);
        Assert.Matches("<span class=\"number\">[0-9.]+e-[0-9]+</span>", outsideCharts);
        Assert.DoesNotMatch("[0-9]e-[0-9]+(?![0-9]*</span>)", outsideCharts);
    }

    [Fact]
    public void ACostThatIsNotQuadraticIsShownAsItsFormula()
    {
        string text = TextOf(ReportOf("""
            states = ["x"]
            inputs = ["u"]
            dynamics = { x = "u" }
            cost = { state = "3*x^2 + x^4", R = 1 }
            domain = { x = [-1, 1] }
            """));

        Assert.Contains("h = 3*x^2 + x^4", text);
        Assert.Contains("Q = 3, from h near the set-point", text);
    }

    private static string TextOf(string html) => WebUtility.HtmlDecode(Regex.Replace(html, "<[^>]*>", ""));

    private string ReportOf(string problem)
    {
        Tool.Succeed("solve", scratch.Write("problem.toml", problem), "--report", scratch["report.html"]);
        return File.ReadAllText(scratch["report.html"]);
    }
}
