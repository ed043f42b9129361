namespace RkhsPi.Tests;

/// <summary>The examples of docs/api.md, word for word.</summary>
public class ApiExamples
{
    private readonly ControlProblem problem = Models.VanDerPol();

    [Fact]
    public void AnyDynamics()
    {
        ControlProblem heater = new()
        {
            Domain = new Box([20], [90]),
            Dynamics = (x, u, p, rate) => rate[0] = (u[0] * u[0] - (x[0] - 20)) / 50,
            RuntimeParameters = [new("target", value: 60, lower: 40, upper: 80)],
            SetpointAt = (p, setpoint) => setpoint[0] = p[0],
            StateCostAt = (x, p) => (x[0] - p[0]) * (x[0] - p[0]),
            InputWeight = new[,] { { 2.0 } },
            InputLimits = new Box([0], [12]),
            SampleTime = 0.5,
        };
        Controller controller = HjbSolver.Solve(heater).Controller;

        double[] voltage = [0];
        ControlStatus status = controller.EvaluateAt([69], parameters: [69], voltage);
        Assert.Equal(ControlStatus.Ok, status);
        Assert.Equal(7, voltage[0], 1e-8);
    }

    [Fact]
    public void Solving()
    {
        using Scratch scratch = new();
        string path = scratch["controller"];
        string folder = scratch["c"];
        Solution solution = HjbSolver.Solve(problem, new() { MaxCenters = 200 });
        if (!solution.Succeeded)
        {
            throw new InvalidOperationException(solution.Message);
        }

        solution.Controller.Save(path);
        Controller controller = Controller.Load(path, problem);
        VerificationReport report = Verifier.Verify(controller, new() { ReferenceSolutions = 5 });
        Simulation run = Simulation.Run(controller, [1, 0], new() { Period = 0.01 });
        OpenLoopSolution optimum = OpenLoopSolver.Solve(problem, [1, 0]);
        ExportResult export = CExporter.Export(controller, folder, new() { Name = "oscillator" });
        Assert.True(report.Verified && export.Succeeded);
        Assert.InRange(run.Cost, optimum.Value, 1.001 * optimum.Value);
    }

    [Fact]
    public void ThePapersSteps()
    {
        Kernel kernel = new(KernelProfile.Gaussian, gamma: 1.05, degree: 2);
        Candidates grid = Candidates.Grid(problem.Domain, 100);
        CenterSelection centers = GreedySelector.Select(problem, kernel, grid, new() { MaxCenters = 200 });
        PolicyIterationResult result = PolicyIteration.Run(problem, centers, new() { Bounds = ValueBounds.Quadratic });
        Assert.Equal(IterationStatus.Converged, result.Status);
        Errors.AtMost(1e-7, Examples.Error(result.Controller, "van-der-pol").Value);
    }

    [Fact]
    public void Recovery()
    {
        Functional start = Functional.Value([0]);
        Functional slope = Functional.Derivative([0], [1]);
        Bound rise = new(Functional.Value([1]) - start, 0.5, double.PositiveInfinity);
        Kernel kernel = new(KernelProfile.Matern52, gamma: 1, degree: 0);
        RecoveryResult curve = OptimalRecovery.Solve(kernel, [start, slope], [1, 0], [rise]);
        double end = curve.Function.Value([1]);
        Assert.Equal(1.5, end, 1e-10);
    }
}
