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
    public void AFormulaLimitIsListedAndPlotted()
    {
        string text = TextOf(ReportOf("""
            states = ["x"]
            inputs = ["u"]
            sample_time = 0.1
            definitions = { effort = "u^2" }
            dynamics = { x = "u" }
            cost = { Q = 1, R = 1 }
            domain = { x = [-1, 1] }
            limits = { effort = [-inf, 0.25] }
            """));
        Assert.Matches(@"Limited formula.*effort\s*none\s*0\.25", text.ReplaceLineEndings(" "));
        Assert.Contains("room that is left to the limit effort <= 0.25", text);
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

    [Fact]
    public void AReportDrawsTheStartsThatCannotKeepAStateLimit()
    {
        string problem = scratch.Write("problem.toml", """
            states = ["x", "v"]
            inputs = ["u"]
            parameters = { gain = 1 }
            runtime = { gain = [1, 1.2] }
            sample_time = 0.05
            dynamics = { x = "v", v = "gain*u" }
            cost = { Q = 1, R = 1 }
            domain = { x = [-1, 1], v = [-1, 1] }
            limits = { x = [-1, 1], u = [-0.5, 0.5] }
            solver = { max_centers = 8 }
            """);
        Tool.Run("solve", problem, "--report", scratch["report.html"]);
        string text = TextOf(File.ReadAllText(scratch["report.html"]));

        string[] facts =
            ["sample time = 0.05", "1 to 1.2", "Feasible share", "infeasible", "policy (optimal trajectories)"];
        Assert.All(facts, fact => Assert.Contains(fact, text));
        Assert.DoesNotContain("HJB residual, RMS", text);
    }

    [Fact]
    public void ASolveThatRanOutOfTimeReportsNoEvidence()
    {
        string problem = Checkout.Example("plants/swing-up");
        Tool.Run("solve", problem, "--time-limit", "0.001", "--report", scratch["report.html"]);
        string text = TextOf(File.ReadAllText(scratch["report.html"]));

        Assert.Contains("Failed: do not use this controller", text);
        Assert.Contains("What was solved", text);
        Assert.DoesNotContain("Runs that arrive", text);
    }

    private static string TextOf(string html) => WebUtility.HtmlDecode(Regex.Replace(html, "<[^>]*>", ""));

    private string ReportOf(string problem)
    {
        Tool.Succeed("solve", scratch.Write("problem.toml", problem), "--report", scratch["report.html"]);
        return File.ReadAllText(scratch["report.html"]);
    }
}
