using RkhsPi.Verification;

namespace RkhsPi.Tests;

/// <summary>Verification and simulation of a policy law with run-time parameters.</summary>
public class RuntimeVerificationTests
{
    // x' = u / mass toward a target. LQR's gain is one at any mass, so the loop's pole is −1 / mass.
    private static readonly Lazy<Controller> Servo = new(() => HjbSolver.Solve(new()
    {
        Domain = Models.Cube(1, 2),
        Dynamics = (_, input, parameters, rate) => rate[0] = input[0] / parameters[1],
        StateCostAt = (state, parameters) => Math.Pow(state[0] - parameters[0], 2),
        SetpointAt = (parameters, setpoint) => setpoint[0] = parameters[0],
        InputWeight = new double[,] { { 1 } },
        RuntimeParameters = [new("target", 0, -1, 1), new("mass", 1, 0.5, 2)],
        IsThreadSafe = true,
    }).Controller);

    [Fact]
    public void AVerificationCoversTheRangeWithItsCorners()
    {
        VerificationReport report = Verifier.Verify(Servo.Value, new() { Runs = 32 });
        static double[] Values(Trial trial) => [.. trial.Start.State, .. trial.Start.Plant.Parameters];
        double[][] tried = [.. report.Trials.Select(Values)];

        Assert.Empty(report.Failures);
        Assert.All(CornersOf(new([-2, -1, 0.5], [2, 1, 2])), corner => Assert.Contains(corner, tried));
        Assert.Contains(tried, values => values[2] is > 0.6 and < 0.9);

        // The lightest mass has the fastest loop, and so the least margin.
        Assert.Equal(Math.PI / 4, report.Margins!.Delay, 1e-3);
        Assert.InRange(report.CostRatioToOptimal!.Value, 1, 1.01);
    }

    [Fact]
    public void AGivenValueFixesItsParameterAlone()
    {
        OperatingConditions heavy = new() { Parameters = Named("mass", 2) };
        VerificationReport report = Verifier.Verify(Servo.Value, new() { Runs = 16, Conditions = heavy });

        Assert.All(report.Trials, trial => Assert.Equal(2, trial.Start.Plant.Parameters[1]));
        Assert.Contains(report.Trials, trial => trial.Start.Plant.Parameters[0] == -1);
        Assert.Equal(Math.PI, report.Margins!.Delay, 1e-2);
    }

    [Fact]
    public void ALossAtOneCornerOfTheRangeIsFound()
    {
        // A delay of 0.8 is just too long for the lightest mass.
        VerificationOptions options = new() { Runs = 16, Conditions = new() { Delay = 0.8 } };
        VerificationReport report = Verifier.Verify(Servo.Value, options);
        Assert.Contains("mass = 0.5", Assert.Single(report.Failures));
    }

    [Fact]
    public void ASimulationSettlesAtTheGivenTargetOnAChangedPlant()
    {
        OperatingConditions conditions = new() { Parameters = Named("target", 0.7), PlantChanges = Named("mass", 4) };
        Simulation run = Simulation.Run(Servo.Value, [0.699], new() { Duration = 4, Conditions = conditions });

        Assert.Equal(0.7 - 1e-3 / Math.E, run.Points[^1].State[0], 1e-6);
        Assert.Equal(SimulationStatus.Arrived, run.Status);
    }

    [Fact]
    public void AValueOutsideTheRangeIsRefused()
    {
        SimulationOptions options = new() { Conditions = new() { Parameters = Named("mass", 3) } };
        Exception refusal = Assert.Throws<ArgumentException>(() => Simulation.Run(Servo.Value, [0.0], options));
        Assert.Contains("outside its run-time range", refusal.Message);
    }

    [Fact]
    public void APolicyLawFailsWithoutOptimalTrajectoriesToCompareWith()
    {
        VerificationOptions options = new() { Runs = 8 };
        VerificationReport sound = Verifier.Verify(Servo.Value, options);
        VerificationReport spoilt = sound with { CostRatioToOptimal = null };
        Verdict verdict = new(Servo.Value, options, new(Servo.Value, new()), spoilt, Plants.FindingsOf(sound));

        Assert.Contains("No optimal trajectory", Assert.Single(verdict.Decide().Failures));
    }

    private static Dictionary<string, double> Named(string name, double value) => new() { [name] = value };

    private static double[][] CornersOf(Box box) =>
        [.. Enumerable.Range(0, 1 << box.Dimension).Select(k => box.Corner(k, 1 << box.Dimension, new(0)))];
}
