namespace RkhsPi.Tests;

public class JumpTests
{
    // The input cannot move y, which falls at the rate 3 y + 1 to the jump at y = 1, and at 3 y beyond it.
    [Fact]
    public void ARunThatCrossesAJumpStaysAccurate()
    {
        Simulation run = Simulate("-3*y - if(y > 1, 1, 0)", duration: 1);
        double crossing = Math.Log(7.0 / 4) / 3;
        Assert.Equal(Math.Exp(-3 * (1 - crossing)), run.Points[^1].State[1], 1e-7);
    }

    // Friction holds y at 1 for as long as x is above 1. LQR makes x fall as 4 exp(−t).
    [Fact]
    public void ARunThatSlidesAlongAJumpGoesOnWhenItEnds()
    {
        Simulation run = Simulate("-y + max(x, 0.5) - 0.5 + 0.5*min(max(2*y - 1, 0), 1) - if(y > 1, 9, 0)", duration: 12);
        Assert.Equal(SimulationStatus.Arrived, run.Status);
        Assert.All(run.Points.Where(point => point.Time is > 0.3 and < 1.3), point => Assert.Equal(1, point.State[1], 1e-2));
    }

    [Fact]
    [Trait("Category", "Slow")]
    public void APlantThatSlidesIsVerified() => Assert.True(HjbSolver.Solve(Plants.Fault("sliding")).Succeeded);

    private static Simulation Simulate(string rate, double duration)
    {
        ControlProblem problem = Examples.Parse($$"""
            states = ["x", "y"]
            inputs = ["u"]
            dynamics = { x = "u", y = "{{rate}}" }
            cost = { Q = 1, R = 1 }
            domain = { x = [-4, 4], y = [-2, 2] }
            """);
        return Simulation.Run(Specimens.FilteredLqr(problem), [4, 2], new() { Duration = duration });
    }
}
