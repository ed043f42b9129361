using RkhsPi.Problems;
using RkhsPi.Storage;

namespace RkhsPi.Tests;

public class PeriodicityTests
{
    private const string Periodic = "periodic = [\"x1\"]";

    [Fact]
    public void ACableIsRefusedByTheSolveAndItsControllerFileStillLoads()
    {
        ControlProblem cable = Plants.Fault("cable");
        ProblemException fault = Assert.Throws<ProblemException>(() => HjbSolver.Solve(cable));
        Assert.Equal("dynamics.omega", fault.Key);
        Assert.Contains("0.2*theta", fault.Message);
        Assert.Contains("wrap(theta)", fault.Message);

        Controller loaded = ControllerFile.Decode(ControllerFile.Encode(cable.Quadratic()), null);
        Assert.Equal(fault.Message, Periodicity.Fault(loaded.Plant));
    }

    [Theory]
    [InlineData("u - 1e-5*x1", false)]
    [InlineData("u - x1^2", false)]
    [InlineData("u + sin(x1/2)", false)]
    [InlineData("u*(9 + x1)", false)]
    [InlineData("u + x1*x2", false)]
    [InlineData("u + max(0, x1 - 4)", false)]
    [InlineData("u + max(0, 0.005 - abs(x1 - 2))", false)]
    [InlineData("u + sin(x1)*sqrt(min(1, 5 - x1))", false)]
    [InlineData("u - wrap(x1)", true)]
    [InlineData("u + sin(x1/2)^2 + tan(x1) + sin(40*x1)", true)]
    [InlineData("u + sin(x1 + x2)*cos(x1 - 0.3)", true)]
    public void OnlyDynamicsThatRepeatPass(string rate, bool repeats) =>
        Assert.Equal(repeats, Periodicity.Fault(Plants.Of(["x2", rate], more: Periodic).Plant) is null);

    [Fact]
    public void ATermThatOnlyTheRuntimeRangeTurnsOnIsFound()
    {
        const string Spring = "\nparameters = { k = 0 }\nruntime = { k = [0, 1] }";
        Assert.NotNull(Periodicity.Fault(Plants.Of(["x2", "u - max(0, k - 0.9)*x1"], more: Periodic + Spring).Plant));
    }

    [Fact]
    public void DelegatesAreCheckedAndMayRoundOrKnowOnlyOneTurn()
    {
        static string? FaultOf(Func<double, double> torque) => Periodicity.Fault(new ControlProblem
        {
            Domain = Models.Cube(2, Math.PI),
            PeriodicStates = [0],
            Dynamics = (x, u, _, rate) => (rate[0], rate[1]) = (x[1], torque(x[0]) + u[0]),
            StateCost = x => x[0] * x[0] + x[1] * x[1],
            InputWeight = new double[,] { { 1 } },
        }.Plant);

        Assert.Contains("x1 is periodic, but the derivative of x2", FaultOf(angle => Math.Sin(angle) - 0.01 * angle));
        Assert.Null(FaultOf(angle => 9.81f * MathF.Sin((float)angle)));
        Assert.Null(FaultOf(angle => Math.Abs(angle) <= Math.PI ? angle : throw new ArgumentException("Off the table.")));
    }
}
