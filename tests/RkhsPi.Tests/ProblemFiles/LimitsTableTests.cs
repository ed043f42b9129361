namespace RkhsPi.Tests;

public class LimitsTableTests
{
    private const string Drive = """
        states = ["x", "v", "phi"]
        inputs = ["u"]
        periodic = ["phi"]
        parameters = { top = 2, fixed = 3 }
        runtime = { top = [1, 4] }
        definitions = { power = "u*v", root = "sqrt(x)", turn = "2*phi", twice = "2*fixed" }
        dynamics = { x = "v", v = "u", phi = "v - sin(phi)" }
        cost = { Q = 1, R = 1 }
        domain = { x = [-1, 1], v = [-1, 1], phi = [-1, 1] }
        [limits]

        """;

    [Fact]
    public void OnlyWhatIsNoFixedBoundBecomesAFormula()
    {
        ControlProblem problem = Examples.Parse(Drive + """
            u = ["-fixed", "top"]
            v = [-5, 5]
            power = [-inf, "top^2"]
            "x + v" = [-7, "inf"]
            """);
        Assert.Equal([-3, double.PositiveInfinity], [problem.InputLimits!.Lower[0], problem.InputLimits.Upper[0]]);
        Assert.Equal(5, problem.StateLimits!.Upper[1]);
        Assert.Equal(
            [("u", null, "top"), ("power", null, "top^2"), ("x + v", "-7", null)],
            problem.FormulaLimits.Select(limit => (limit.Formula, limit.Lower, limit.Upper)));

        // At top = 3, the power 4 × 4.5 is twice its limit.
        Assert.Equal(1, problem.Plant.At([3]).Limits.Excess([0, 4.5, 0], [4]), 1e-12);
    }

    [Theory]
    [InlineData("pwoer = [-1, 1]", "Did you mean 'power'?")]
    [InlineData("power = [1, 2]", "1 beyond the limit power >= 1")]
    [InlineData("power = [0, 2]", "on the limit power >= 0")]
    [InlineData("power = [-1, \"top - 1.5\"]", "at top = 1: The set-point with its holding input lies 0.5 beyond")]
    [InlineData("power = [-1, \"x\"]", "depends on a state")]
    [InlineData("power = [2, 1]", "2 is not below 1")]
    [InlineData("power = 1", "must be [low, high]")]
    [InlineData("root = [-1, 2]", "is not finite")]
    [InlineData("turn = [-3, 3]", "differs from one turn to the next")]
    [InlineData("twice = [0, 9]", "depends on no state and no input")]
    [InlineData("\"x + w\" = [-1, 1]", "'w'")]
    public void AFaultGetsItsLineAndCause(string line, string cause)
    {
        ProblemException fault = Assert.Throws<ProblemException>(() => Examples.Parse(Drive + line));
        Assert.Contains(cause, fault.Message);
        Assert.Equal(11, fault.Line);
    }
}
