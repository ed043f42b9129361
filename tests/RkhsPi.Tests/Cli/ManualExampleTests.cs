using System.Text.RegularExpressions;

namespace RkhsPi.Tests;

/// <summary>The problems that the manual shows, each run through the tool.</summary>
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
    public void AMachineFindsItsLoadWithinItsRateLimit()
    {
        string controller = Solve("The real machine", expectedMethod: "policy", page: "machine");
        double[][] run = Simulate(controller, "--from", "1,1", "--set", "load=0.4");
        Assert.InRange(run.Zip(run[1..], (before, after) => Math.Abs(after[3] - before[3]) / 0.05).Max(), 10, 20 + 1e-9);
        Assert.Equal(0, run[^1][1], 0.005);
        Assert.Equal(-0.4, run[^40..].Average(point => point[3]), 0.02);
    }

    // The car is simulated in the plane, and its road is a circle about the origin.
    [Fact]
    public void ErrorCoordinatesFollowAPath()
    {
        const double Radius = 25;
        const double Step = 0.001;
        Controller controller = Controller.Load(Solve("Following a path", expectedMethod: "policy"));
        (double x, double y, double course) = (Radius + 1, 0, Math.PI / 2);
        double[] steer = [0];
        for (int k = 0; k < 10_000; k++)
        {
            if (k % 50 == 0)
            {
                double heading = Math.IEEERemainder(course - Math.Atan2(y, x) - Math.PI / 2, Math.Tau);
                controller.EvaluateAt([Radius - double.Hypot(x, y), heading], [1 / Radius], steer);
            }

            (x, y, course) = (x + Step * 5 * Math.Cos(course), y + Step * 5 * Math.Sin(course), course + Step * 2 * steer[0]);
        }

        Assert.Equal(Radius, double.Hypot(x, y), 1e-3);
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

    private string Solve(string heading, string expectedMethod, string page = "problem-files")
    {
        string text = File.ReadAllText(Checkout.PathOf($"docs/{page}.md"));
        Match block = Regex.Match(text, $"# {heading}\n.*?```toml\n(.*?)```", RegexOptions.Singleline);
        string problem = scratch.Write("problem.toml", block.Groups[1].Value);
        Tool solve = Tool.Succeed("solve", problem, "-o", scratch["controller.rkhs"], "--json");
        Assert.Equal(expectedMethod, solve.Json["method"]!.ToString());
        Errors.AtMost(1.05, solve["costRatioToOptimal"]);
        return scratch["controller.rkhs"];
    }
}
