namespace RkhsPi.Tests;

public class MachineKeyTests
{
    private const string Cart = """
        states = ["x", "v"]
        inputs = ["u"]
        parameters = { bias = 0, m = 1 }
        dynamics = { x = "v", v = "u/m" }
        cost = { Q = 1, R = 1 }
        domain = { x = [-1, 1], v = [-1, 1] }

        """;

    [Theory]
    [InlineData("sensors = { x = 0.1 }", "sensors needs sample_time")]
    [InlineData("delay = 0.1", "delay needs sample_time")]
    [InlineData("rate_limits = { u = [-1, 1] }", "rate_limits needs sample_time")]
    [InlineData("sample_time = 0.1\ndelay = -1", "must not be negative")]
    [InlineData("sample_time = 0.1\ndelay = 500", "5000 samples")]
    [InlineData("sample_time = 0.1\nsensors = { x = -1 }", "standard deviation")]
    [InlineData("sample_time = 0.1\nsensors = { xx = 1 }", "Did you mean 'x'?")]
    [InlineData("sample_time = 0.1\nsensors = ['x']", "sensors = { x = 0.001 }")]
    [InlineData("sample_time = 0.1\nuncertain = { mass = [1, 2] }", "needs its usual value in [parameters]")]
    [InlineData("sample_time = 0.1\nuncertain = { m = [1, 2] }\nruntime = { m = [1, 2] }", "is in [runtime] too")]
    [InlineData("sample_time = 0.1\nrate_limits = { u = [0, 1] }", "able to fall and to rise")]
    [InlineData("sample_time = 0.1\nsensors = { v = 0.1 }", "cannot reveal x")]
    [InlineData("sample_time = 0.1\nsensors = { 'x + bias' = 0.1 }\nuncertain = { bias = [-0.2, 0.2] }", "cannot reveal")]
    [InlineData("sample_time = 0.1\nuncertain = { bias = [-0.2, 0.2] }\nsetpoint = { x = 'bias' }", "cannot reveal bias")]
    public void AFaultIsNamed(string lines, string cause) =>
        Assert.Contains(cause, Assert.Throws<ProblemException>(() => HjbSolver.Solve(Examples.Parse(Cart + lines))).Message);
}
