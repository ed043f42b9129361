using RkhsPi.Problems;

namespace RkhsPi.Tests;

public class SetpointScheduleTests
{
    // Two fans share a weight, and the more expensive one takes less. The third input holds a tilt through a tangent.
    private const string Text = """
        states = ["height", "tilt"]
        inputs = ["left", "right", "steer"]
        parameters = { mass = 1, target = 0.1 }
        runtime = { mass = [0.5, 3], target = [-0.8, 0.8] }
        dynamics = { height = "(left + right)/mass - 10", tilt = "tan(steer) - tilt" }
        setpoint = { tilt = "target" }
        cost = { Q = 1, R = [1, 4, 1] }
        domain = { height = [-1, 1], tilt = [-1, 1] }
        """;

    private static ControlProblem FromDelegates => new()
    {
        Domain = Models.Cube(2),
        Dynamics = (x, u, p, rate) =>
        {
            rate[0] = (u[0] + u[1]) / p[0] - 10;
            rate[1] = Math.Tan(u[2]) - x[1];
        },
        RuntimeParameters = [new("mass", 1, 0.5, 3), new("target", 0.1, -0.8, 0.8)],
        SetpointAt = (p, setpoint) => setpoint[1] = p[1],
        StateCostAt = (x, p) => x[0] * x[0] + Math.Pow(x[1] - p[1], 2),
        InputWeight = new double[,] { { 1, 0, 0 }, { 0, 4, 0 }, { 0, 0, 1 } },
    };

    [Theory]
    [InlineData(true)]
    [InlineData(false)]
    public void TheSetpointAndItsInputHaveTheirClosedFormsAndAllocateNothing(bool formulas)
    {
        SetpointSchedule schedule = (formulas ? Examples.Parse(Text) : FromDelegates).Plant.Schedule!;
        double[] setpoint = new double[2];
        double[] holding = new double[3];
        foreach (double[] parameters in new double[][] { [1, 0.1], [0.5, -0.8], [3, 0.8], [1.7, 0.33] })
        {
            Allocations.None(() => schedule.Evaluate(parameters, setpoint, holding));
            Assert.Equal([0, parameters[1]], setpoint);
            double[] expected = [8 * parameters[0], 2 * parameters[0], Math.Atan(parameters[1])];
            Errors.AtMost(1e-9, Errors.Relative(expected, holding));
        }
    }

    [Theory]
    [InlineData("limits = { left = [0, 12] }", "outside the limits")]
    [InlineData("limits = { tilt = [-0.5, 0.5] }", "beyond its state limit")]
    public void AFaultAtOneEndOfTheRangeNamesThatEnd(string limits, string cause)
    {
        string message = Assert.Throws<ProblemException>(() => Examples.Parse(Text + "\n" + limits)).Message;
        Assert.Contains("Within the run-time range, at mass =", message);
        Assert.Contains(cause, message);
    }
}
