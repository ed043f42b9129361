namespace RkhsPi.Tests;

/// <summary>Arguments and tables as people type them.</summary>
public sealed class CommandLineTests : IDisposable
{
    private static readonly string Controller = Examples.Data("version-1.rkhs");

    private readonly Scratch scratch = new();

    [Theory]
    [InlineData("[1 -0.5]")]
    [InlineData("[1; -0.5]")]
    [InlineData("1 -0.5")]
    [InlineData("(1, –.5)")]
    [InlineData("np.array([1., -1/2])")]
    [InlineData("0.5*[2 -1]")]
    [InlineData("max(0,1),0.5 - 1")]
    public void AStateMayBeWrittenAsInMatlabOrNumPy(string state) =>
        Assert.StartsWith("0,1,-0.5,", Tool.Succeed("simulate", Controller, "--from", state, "--time", "0.1").Lines[1]);

    [Theory]
    [InlineData("0·5,1", "write 0.5 or 0*5")]
    [InlineData("1,5;0,5", "one list of numbers with decimal points")]
    [InlineData("[1 0", "--from")]
    [InlineData("[1 - 1]", "has 1 numbers, but there are 2 states")]
    public void ADoubtfulStateSaysWhy(string state, string cause) =>
        Tool.Run("simulate", Controller, "--from", state).AssertRefused(cause);

    [Theory]
    [InlineData("--max-centers 1,000", "write 1000")]
    [InlineData("--max-centers 1.000", "write 1000")]
    [InlineData("--max-centers many", "--max-centers needs a whole number")]
    [InlineData("--seed 1.5", "--seed needs a whole number")]
    [InlineData("--seed 99999999999", "beyond the limit")]
    [InlineData("-o --force", "-o needs a value")]
    [InlineData("--report -o", "--report needs a value")]
    [InlineData("-o --forse", "-o needs a value")]
    [InlineData("--seed --json", "--seed needs a value")]
    [InlineData("--method polcy", "Did you mean 'policy'?")]
    [InlineData("--time-limit 0", "--time-limit must be from")]
    [InlineData("--time-limit 10s", "leave out any unit")]
    [InlineData("--forse", "Did you mean '--force'?")]
    public void AWrongOptionSaysWhy(string options, string cause) =>
        Tool.Run(["solve", .. options.Split(' '), Checkout.Example("toy")]).AssertRefused(cause);

    [Fact]
    public void ACountMayHaveAnExponent() =>
        Assert.Equal(1000, Tool.Succeed("solve", Integrator("x", "u"), "--seed", "1e3", "--json")["seed"]);

    [Fact]
    public void EvalReadsStandardInput()
    {
        const string Table = "θ,ω\n0.5,-0.25\n";
        Tool piped = Tool.Pipe(Table, "eval", Controller, "-");
        Assert.Equal(Tool.Succeed("eval", Controller, scratch.Write("states.csv", Table)), piped);
        Tool.Pipe("θ,ω\n1,oops\n", "eval", Controller, "-").AssertRefused("<stdin>:2: 'oops'");
    }

    [Theory]
    [InlineData("time", "cost", "time_,time,cost,cost_", "time,value,cost,status")]
    [InlineData("value", "status", "time,value,status,cost", "value,value_,status,status_")]
    [InlineData("value", "value_", "time,value,value_,cost", "value,value__,value_,status")]
    public void OurColumnsGiveWayToTheUsersNames(string state, string input, string simulated, string evaluated)
    {
        Tool.Succeed("solve", Integrator(state, input), "-o", scratch["c.rkhs"]);
        Tool run = Tool.Succeed("simulate", scratch["c.rkhs"], "--from", "0.5");
        Tool table = Tool.Pipe(run.Output, "eval", scratch["c.rkhs"], "-");
        Assert.Equal(simulated, run.Lines[0]);
        Assert.Equal(evaluated, table.Lines[0]);
        Assert.StartsWith("0.5,", table.Lines[1]);
    }

    [Fact]
    public void DegreesAreNeverTakenForRadiansInSilence()
    {
        Assert.Contains("θ is in degrees", Tool.Pipe("θ (deg),ω\n1,0\n", "eval", Controller, "-").Error);
        Tool.Succeed("solve", Integrator("x", "u", "periodic = ['x']"), "-o", scratch["c.rkhs"]);
        Tool.Pipe("x [°]\n30\n", "eval", scratch["c.rkhs"], "-").AssertRefused("takes it in radians");
    }

    [Fact]
    public void ARowOfTotalsIsPointedOut() =>
        Assert.Contains(":3: The row 'Total'", Tool.Pipe("run,θ,ω\na,1,0\nTotal,1,0\n", "eval", Controller, "-").Error);

    public void Dispose() => scratch.Dispose();

    private string Integrator(string state, string input, string more = "") => scratch.Write("integrator.toml", $"""
        states = ["{state}"]
        inputs = ["{input}"]
        dynamics.{state} = "{input}"
        cost.Q = 1
        cost.R = 1
        domain.{state} = [-1, 1]
        {more}
        """);
}
