namespace RkhsPi.Tests;

/// <summary>State limits, general dynamics, a sample time, run-time parameters and N, as a file gives them.</summary>
public class LoopFeatureTests
{
    private const string Servo = """
        states = ["x", "v"]
        inputs = ["u"]
        sample_time = "1/50"
        [parameters]
        target = 0.5
        mass = 2
        weight = "10*mass"
        speed = 3
        [runtime]
        mass = ["mass/2", 3]
        target = [-1, 1]
        [dynamics]
        x = "v"
        v = "(u + u^3/1000 - weight*sin(x))/mass"
        [setpoint]
        x = "target - 0.25"
        [cost]
        Q = [4, 1]
        R = 0.5
        N = [0.1, 0]
        [domain]
        x = [-2, 2]
        v = [-1, 1]
        [limits]
        v = ["-speed", inf]
        u = [-50, 50]
        [solver]
        method = "policy"
        time_limit = 1.5
        acceptable_loss = 0.2
        """;

    [Fact]
    public void EverySettingReachesTheProblem()
    {
        ProblemFile file = ProblemFile.Parse(Servo);
        ControlProblem problem = file.Problem;
        Assert.Equal(0.02, problem.SampleTime);
        Assert.Equal([double.NegativeInfinity, -3], problem.StateLimits!.Lower.ToArray());
        Assert.Equal([50], problem.InputLimits!.Upper.ToArray());
        Assert.Equal(new[,] { { 0.1 }, { 0 } }, problem.CrossWeight);
        Assert.Equal(
            [("mass", 2, 1, 3), ("target", 0.5, -1, 1)],
            problem.RuntimeParameters
                .Select(parameter => (parameter.Name, parameter.Value, parameter.Lower, parameter.Upper)));
        SolverOptions expected =
            new() { Method = SolverMethod.Policy, TimeLimit = TimeSpan.FromSeconds(1.5), AcceptableLoss = 0.2 };
        Assert.Equal(expected, file.Options);
    }

    [Fact]
    public void TheModelTheSetpointAndTheCostFollowTheRuntimeParameters()
    {
        ControlProblem problem = ProblemFile.Parse(Servo).Problem;
        double[] parameters = [3, -0.75];
        double[] setpoint = new double[2];
        double[] rate = new double[2];
        problem.SetpointAt!(parameters, setpoint);
        problem.Dynamics!([1, 2], [10], parameters, rate);
        Assert.Equal([-1, 0], setpoint);
        Assert.Equal((11 - 30 * Math.Sin(1)) / 3, rate[1], 1e-14);
        Assert.Equal(4 * 2 * 2 + 3 * 3, problem.StateCostAt!([1, 3], parameters));
    }

    [Theory]
    [InlineData("[[0.1], [0]]")]
    [InlineData("[0.1; 0]")]
    [InlineData("0.1*[1 0]")]
    public void NMayBeAColumnOrAList(string text) =>
        Assert.Equal(new[,] { { 0.1 }, { 0 } }, ProblemFile.Parse(Servo.Replace("[0.1, 0]", text)).Problem.CrossWeight);

    [Fact]
    public void ASampleTimeAmongTheParametersIsPointedOut()
    {
        string text = Servo.Replace("sample_time = \"1/50\"\n[parameters]", "[parameters]\nsample_time = 0.02");
        Assert.Contains("move it above", Assert.Single(ProblemFile.Parse(text).Notes));
    }

    [Theory]
    [InlineData("\"1/50\"", "0", 3, "must be positive")]
    [InlineData("\"1/50\"", "\"mass/50\"", 3, "run-time parameter mass")]
    [InlineData("sample_time", "Ts", 3, "Did you mean 'sample_time'?")]
    [InlineData("time_limit", "sample_time", 29, "move it above")]
    [InlineData("[\"mass/2\", 3]", "[2.5, 3]", 10, "leaves out its nominal value 2")]
    [InlineData("[\"mass/2\", 3]", "[1, inf]", 10, "must be finite")]
    [InlineData("target = [-1, 1]", "targte = [-1, 1]", 11, "Did you mean 'target'?")]
    [InlineData("target = [-1, 1]", "target = [-1, 3]", 22, "outside the domain")]
    [InlineData("target - 0.25", "target - v", 16, "depends on a state")]
    [InlineData("[4, 1]", "[4, \"weight\"]", 18, "run-time parameter mass")]
    [InlineData("R = 0.5", "R = \"target\"", 19, "run-time parameter target")]
    [InlineData("[0.1, 0]", "[\"target\", 0]", 20, "run-time parameter target")]
    [InlineData("[0.1, 0]", "[[0.1, 0]]", 20, "2 lists of 1")]
    [InlineData("[0.1, 0]", "[5, 0]", 20, "N is too large")]
    [InlineData("[-2, 2]", "[\"target - 2\", 2]", 22, "run-time parameter target")]
    [InlineData("[-50, 50]", "[-50, \"weight/2\"]", 26, "beyond the limit u <= weight/2")]
    [InlineData("\"-speed\"", "0.5", 25, "beyond its state limit")]
    [InlineData("\"policy\"", "\"value\"", 28, "The value method cannot serve")]
    [InlineData("\"policy\"", "\"polcy\"", 28, "Did you mean 'policy'?")]
    [InlineData("time_limit = 1.5", "time_limit = 1e300", 29, "seconds")]
    public void AContradictionGetsItsLineAndCause(string old, string replacement, int line, string cause) =>
        AssertRefused(Servo.Replace(old, replacement), line, cause);

    [Fact]
    public void ASampleTimeThatIsTooLongGetsItsLine() =>
        AssertRefused(Servo.Replace("- weight", "+ weight").Replace("\"1/50\"", "100"), 3, "too long");

    private static void AssertRefused(string text, int line, string cause)
    {
        using Scratch scratch = new();
        string path = scratch.Write("servo.toml", text);
        Tool run = Tool.Run("solve", path);
        run.AssertRefused(cause);
        Assert.StartsWith(Invariant($"error: {path}:{line}: "), run.Error);
    }
}
