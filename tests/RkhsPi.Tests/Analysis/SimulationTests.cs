namespace RkhsPi.Tests;

public class SimulationTests
{
    private static readonly double Gain = 1 + Math.Sqrt(2);

    [Fact]
    public void ContinuousFeedbackFollowsTheClosedForm()
    {
        Simulation run = Simulation.Run(HjbSolver.Solve(Models.TwoRoots()).Controller, [1, 0], new() { Duration = 2 });
        Errors.AtMost(1e-7, Errors.Relative(run.Points.Select(point => Math.Exp((1 - Gain) * point.Time)), run.Points.Select(point => point.State[0])));
        Assert.Equal(Gain * (1 - Math.Exp(4 * (1 - Gain))), run.Cost, 1e-7);
        Assert.Equal(SimulationStatus.NotArrived, run.Status);
    }

    [Theory]
    [InlineData(0.1, SimulationStatus.Arrived)]
    [InlineData(1.5, SimulationStatus.Diverged)]
    public void SampleAndHoldFollowsTheExactDiscreteSystem(double period, SimulationStatus status)
    {
        Simulation run = Simulation.Run(HjbSolver.Solve(Models.TwoRoots()).Controller, [1, 0], new() { Period = period, Duration = 100 * period });
        Assert.Equal(status, run.Status);
        Errors.AtMost(1e-7, Errors.Relative([Math.Pow(Math.Exp(period) - Gain * (Math.Exp(period) - 1), 5)], [run.Points[5].State[0]]));
    }

    [Fact]
    public void AStiffPlantCostsWhatItsValueSays()
    {
        Controller controller = HjbSolver.Solve(Models.VanDerPol(drift: (x, f) => (f[0], f[1]) = (1e7 * (x[1] - x[0]), x[0] - x[0] * x[0] * x[0]))).Controller;
        Simulation run = Simulation.Run(controller, [-0.5, 0.8]);
        Assert.Equal(SimulationStatus.Arrived, run.Status);
        Errors.AtMost(1e-3, Errors.Relative([controller.At(-0.5, 0.8).Value], [run.Cost]));
    }
}
