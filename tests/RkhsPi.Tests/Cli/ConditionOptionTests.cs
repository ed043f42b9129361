namespace RkhsPi.Tests;

/// <summary>
/// A changed plant and a delay, on x' = gain·u + load with the cost x² + u².
/// The law is u = −x, so all is known in closed form.
/// </summary>
public sealed class ConditionOptionTests : IDisposable
{
    private const string Integrator = """
        states = ["x"]
        inputs = ["u"]
        parameters = { gain = 1, load = 0 }
        dynamics = { x = "gain*u + load" }
        cost = { Q = 1, R = 1 }
        domain = { x = [-1, 1] }
        """;

    private readonly Scratch scratch = new();
    private readonly string controller;

    public ConditionOptionTests()
    {
        controller = scratch["integrator.rkhs"];
        HjbSolver.Solve(Examples.Parse(Integrator)).Controller.Save(controller);
    }

    [Theory]
    [InlineData("--plant gain=2 --plant load=1/2")]
    [InlineData("--plant gain=max(1,2),load=0.5")]
    public void ThePlantChangesAndTheLawDoesNot(string options) =>
        Assert.Equal(0.25 + 0.75 * Math.Exp(-2), FinalState(options), 1e-6);

    [Fact]
    public void ADelayedInputActsLater()
    {
        // Nothing moves until time 0.5, and from then on the input is that of the resting state.
        Assert.Equal(0.5, FinalState("--delay 0.5"), 1e-3);
    }

    [Fact]
    public void VerifyGivesTheMarginsAndFailsBeyondThem()
    {
        Tool nominal = Tool.Succeed("verify", controller, "--runs", "8", "--json");
        Assert.Equal("value", nominal.Json["method"]!.ToString());
        Assert.Equal(1, nominal["costRatioToOptimal"], 1e-2);
        Assert.Equal(Math.PI / 2, nominal["delayMargin"], 1e-2);
        Assert.Equal(2, nominal["sampleTimeLimit"], 1e-2);
        Assert.InRange(nominal["stableFractionBound"], 0.01, 0.99);
        Assert.Null(nominal.Json["gainMarginUpper"]);
        Assert.Matches("Gain margin, upper +unlimited", Tool.Succeed("verify", controller, "--runs", "8").Output);

        Assert.Equal(1, Tool.Run("verify", controller, "--runs", "8", "--delay", "2").Exit);
        Assert.Equal(1, Tool.Run("verify", controller, "--runs", "8", "--plant", "gain=-1").Exit);
    }

    [Theory]
    [InlineData("--plant gian=2", "Did you mean 'gain'?")]
    [InlineData("--plant gain", "needs NAME=VALUE")]
    [InlineData("--plant gain=1,5", "the decimal sign is a point")]
    [InlineData("--plant gain=1 --plant gain=2", "twice")]
    [InlineData("--plant --json", "--plant needs a value")]
    [InlineData("--set gain=2", "run-time parameter")]
    [InlineData("--delay -1", "delay")]
    public void AWrongConditionSaysWhy(string options, string cause)
    {
        Tool.Run(["simulate", controller, "--from", "1", .. options.Split(' ')]).AssertRefused(cause);
        Tool.Run(["verify", controller, .. options.Split(' ')]).AssertRefused(cause);
    }

    public void Dispose() => scratch.Dispose();

    private double FinalState(string options)
    {
        Tool run = Tool.Succeed(["simulate", controller, "--from", "1", "--time", "1", .. options.Split(' ')]);
        return Examples.Rows(run.Lines[^1..])[0][1];
    }
}
