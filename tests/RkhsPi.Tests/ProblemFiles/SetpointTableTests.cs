using System.Text.RegularExpressions;

namespace RkhsPi.Tests;

public class SetpointTableTests
{
    // At rest, upper = 2 lower / 3, and the pump gives the root of the lower level.
    private const string Tanks = """
        states = ["upper", "lower"]
        inputs = ["pump"]
        parameters = { level = 1 }
        dynamics = { upper = "pump - sqrt(1.5*upper)", lower = "sqrt(1.5*upper) - sqrt(lower)" }
        cost = { Q = 1, R = 1 }
        domain = { upper = [0.1, 3], lower = [0.1, 3] }

        """;

    [Fact]
    public void AFreeStateIsSolvedFor()
    {
        ProblemFile file = ProblemFile.Parse(Tanks + "free = ['upper']\nsetpoint = { upper = 2.5, lower = 1.2 }");
        Errors.AtMost(1e-14, Errors.Relative([0.8, 1.2], file.Problem.Setpoint!));
        Assert.Equal("The set-point has upper = 0.8.", file.Notes.Single());
    }

    [Fact]
    public void AFreeStateFollowsTheRuntimeParameters()
    {
        const string Lines = "free = ['upper']\nsetpoint = { upper = 1, lower = 'level' }\nruntime = { level = [0.5, 2.5] }";
        Errors.AtMost(1e-12, Errors.Relative([1.6, 2.4], Examples.Parse(Tanks + Lines).Plant.At([2.4]).Setpoint));
    }

    [Fact]
    public void AModelOfDelegatesFindsItsSetpointToo()
    {
        ControlProblem guessed = new()
        {
            Domain = new Box([0, 0], [3, 3]),
            Dynamics = (x, u, _, rate) => (rate[0], rate[1]) = (u[0] - x[0], x[0] * x[0] - x[1]),
            StateCost = _ => 0,
            InputWeight = new[,] { { 1.0 } },
            Setpoint = [1, 2],
        };
        Errors.AtMost(1e-14, Errors.Relative([Math.Sqrt(2), 2], guessed.FindSetpoint(0)));
    }

    [Theory]
    [InlineData("upper = 0.667, lower = 1", 1, 0)]
    [InlineData("upper = 0.8230, lower = 1.2346, pump = 1.111", 1.2346, 5e-5)]
    [InlineData("upper = 0.67, lower = 'level'", 1, 0)]
    public void RoundedDigitsAreMendedWithANote(string entries, double lower, double moved)
    {
        ProblemFile file = ProblemFile.Parse(Tanks + $"setpoint = {{ {entries} }}");
        Assert.Equal(lower, file.Problem.Setpoint![1], moved);
        Assert.Equal(2 * file.Problem.Setpoint[1] / 3, file.Problem.Setpoint[0], 1e-13);
        Assert.Contains("the rounding of its digits explains", file.Notes.Single());
    }

    [Theory]
    [InlineData("upper = 0.612, lower = 1.000")]
    [InlineData("upper = 1, lower = 1")]
    [InlineData("upper = '2/3', lower = 1, pump = 1.25")]
    public void OtherwiseTheRefusalHasALineThatWorks(string entries)
    {
        string message = Assert.Throws<ProblemException>(() => Examples.Parse(Tanks + $"setpoint = {{ {entries} }}")).Message;
        ProblemFile pasted = ProblemFile.Parse(Tanks + Regex.Match(message, "setpoint = {.*}").Value);
        Assert.Empty(pasted.Notes);
        Assert.Equal(1, pasted.Problem.Setpoint![1], 0.2);
    }

    [Fact]
    public void AFormulaOfTheCostThatIsLeftBehindGetsTheNewValues()
    {
        string text = Tanks.Replace("Q = 1", "state = '(upper - 0.667)^2'") + "setpoint = { upper = 0.667, lower = 1 }";
        Assert.Contains("The equilibrium has upper = 0.6666666666", Assert.Throws<ProblemException>(() => Examples.Parse(text)).Message);
    }

    [Theory]
    [InlineData("free = ['uper']", "Did you mean 'upper'?")]
    [InlineData("free = ['upper']\nsetpoint = { upper = 1, lower = 1, pump = 2 }", "No equilibrium was found by moving upper")]
    public void AFaultIsNamed(string lines, string cause) =>
        Assert.Contains(cause, Assert.Throws<ProblemException>(() => Examples.Parse(Tanks + lines)).Message);
}
