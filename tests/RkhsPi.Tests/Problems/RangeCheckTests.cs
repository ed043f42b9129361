using RkhsPi.Problems;

namespace RkhsPi.Tests;

public class RangeCheckTests
{
    private const string Range = "parameters = { p = 1 }\nruntime = { p = [0.001, 1] }\nlimits = { u = [-2, 2] }";

    [Fact]
    public void TheSolveSaysWhereAPropellerHasNoEffect()
    {
        Solution solution = HjbSolver.Solve(Plants.Fault("propeller"), new() { TimeLimit = TimeSpan.FromTicks(1) });
        Assert.StartsWith("At target = 0, within the run-time range, the input n has no effect", solution.Notes[0]);
    }

    [Theory]
    [InlineData("(p - 0.3)*u - x1", "At p = 0.3,")]
    [InlineData("u^3 - x1 - p + 0.6", "At p = 0.6,")]
    [InlineData("p*u - x1", null)]
    [InlineData("u/p - x1", null)]
    public void OnlyAnEffectThatVanishesGetsANote(string rate, string? place)
    {
        string? note = RangeChecks.Check(Plants.Of([rate], more: Range).Plant, default).SingleOrDefault();
        Assert.Equal(place, note?[..place!.Length]);
    }

    [Fact]
    public void ANarrowBandThatNoInputHoldsIsRefusedByTheSolve()
    {
        ControlProblem problem = Plants.Of(["u - x1 + 9*max(0, 1 - abs(p - 0.5)/0.002)"], more: Range);
        string message = Assert.Throws<ProblemException>(() => HjbSolver.Solve(problem)).Message;
        Assert.Matches(@"at p = 0\.(49|5).*outside the limits", message);
    }
}
