using System.Text.RegularExpressions;

namespace RkhsPi.Tests;

/// <summary>The problems that docs/problem-files.md shows, each run through the tool.</summary>
public sealed class ManualExampleTests : IDisposable
{
    private readonly Scratch scratch = new();

    [Fact]
    public void OneControllerServesTheRuntimeRange()
    {
        string controller = Solve("Run-time parameters", expectedMethod: "policy");

        // The spring pulls with the force x, so the force that holds a target equals it.
        double[] end = Simulate(controller, "--from", "0,0", "--set", "target=-0.75", "--set", "mass=2")[^1];
        Assert.Equal(-0.75, end[1], 1e-3);
        Assert.Equal(-0.75, end[3], 1e-3);

        Tool table = Tool.Pipe("target,v,x\n0.5,0,0.5\n3,0,0\n", "eval", controller, "-");
        Assert.Equal("x,v,mass,target,value,force,status", table.Lines[0]);
        Assert.StartsWith("0.5,0,1,0.5,", table.Lines[1]);
        Assert.Equal(0.5, Examples.Number(table.Lines[1].Split(',')[5]), 1e-12);
        Assert.EndsWith(",parameter-out-of-range", table.Lines[2]);
        Assert.Contains("No column is named mass, so it is 1.", table.Error);

        Tool.Succeed("verify", controller, "--set", "mass=0.5", "--runs", "8");
        Tool.Run("simulate", controller, "--from", "0,0", "--set", "mas=1").AssertRefused("Did you mean 'mass'?");
        Tool.Run("solve", scratch["problem.toml"], "--method", "value").AssertRefused("error: The value method cannot");
    }

    [Fact]
    public void AnAddedStateLimitsTheRateOfAnInput()
    {
        string controller = Solve("A limit on an input's rate", expectedMethod: "policy");
        double[][] run = Simulate(controller, "--from", "2,0.25,0");
        double[] forces = [.. run.Select(point => point[3])];
        double[] rates = [.. forces.Zip(forces[1..], (before, after) => (after - before) / 0.05)];

        // Both limits are kept, and both are felt.
        Assert.InRange(forces.Max(Math.Abs), 0.7, 0.8 * 1.001);
        Assert.InRange(rates.Max(Math.Abs), 1.9, 2 + 1e-6);

        Tool beyond = Tool.Run("simulate", controller, "--from", "0,0,1");
        Assert.Equal(1, beyond.Exit);
        Assert.Contains("passed its limit, by 25%", beyond.Error);
    }

    [Fact]
    public void ACostOnTheExcessIsASoftLimit()
    {
        string controller = Solve("A soft limit", expectedMethod: "policy");
        Assert.InRange(Simulate(controller, "--from", "-4,0").Max(point => point[2]), 1, 1.15);
        Assert.Equal(0, Simulate(controller, "--from", "-4,2")[^1][1], 1e-2);
    }

    [Fact]
    public void AnAddedStateGivesIntegralAction()
    {
        string controller = Solve("Integral action", expectedMethod: "value");
        double[] end = Simulate(controller, "--from", "0,0,0", "--plant", "load=0.5", "--time", "30")[^1];
        Assert.Equal(0, end[1], 1e-6);
        Assert.InRange(end[3], 0.1, 0.5);
        Assert.Equal(-0.5, end[4], 1e-6);
    }

    public void Dispose() => scratch.Dispose();

    private static double[][] Simulate(string controller, params string[] options) =>
        Examples.Rows(Tool.Succeed(["simulate", controller, .. options]).Lines[1..]);

    private string Solve(string heading, string expectedMethod)
    {
        string page = File.ReadAllText(Checkout.PathOf("docs/problem-files.md"));
        Match block = Regex.Match(page, $"\n## {heading}\n.*?```toml\n(.*?)```", RegexOptions.Singleline);
        string problem = scratch.Write("problem.toml", block.Groups[1].Value);
        Tool solve = Tool.Succeed("solve", problem, "-o", scratch["controller.rkhs"], "--json");
        Assert.Equal(expectedMethod, solve.Json["method"]!.ToString());
        Errors.AtMost(1.05, solve["costRatioToOptimal"]);
        return scratch["controller.rkhs"];
    }
}
