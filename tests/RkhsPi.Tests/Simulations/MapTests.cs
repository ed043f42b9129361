using RkhsPi.Simulations;
using RkhsPi.Trajectories;

namespace RkhsPi.Tests;

/// <summary>The map x⁺ = a x + u with a &lt; 0, which no plant in continuous time gives.</summary>
public class MapTests
{
    private const double A = -1.5;
    private const double Period = 0.25;

    // P = 1 + a² P / (1 + P) for unit weights.
    private static readonly double P = (A * A + Math.Sqrt(A * A * A * A + 4)) / 2;
    private static readonly double Gain = A * P / (1 + P);

    private static readonly ControlProblem Flip = new()
    {
        Domain = Models.Cube(1, half: 1),
        Next = (x, u, _, next) => next[0] = A * x[0] + u[0],
        StateCost = x => x[0] * x[0],
        InputWeight = new[,] { { 1.0 } },
        SampleTime = Period,
    };

    [Fact]
    public void ItsCostIsThePlainSumAsInDlqr()
    {
        Assert.Equal(P, Flip.Linearize().P[0, 0], 1e-9);
        Assert.Equal(Gain, Flip.Linearize().Gain[0, 0], 1e-9);

        Controller controller = Specimens.FilteredLqr(Flip);
        Simulation run = Simulation.Run(controller, [1]);
        Assert.Equal(Math.Pow(A - Gain, 3), run.Points[3].State[0], 1e-6);
        Assert.Equal(P, run.Cost, 1e-6);
        Assert.Throws<ArgumentException>(() => Simulation.Run(controller, [1], new() { Period = 0.1 }));
    }

    [Fact]
    public void ItsVerificationFindsItOptimalAndItsMarginsAreTheMaps()
    {
        VerificationReport report = Verifier.Verify(Specimens.FilteredLqr(Flip), new() { Runs = 400 });
        Assert.True(report.Verified);
        Assert.Equal(1, report.CostRatioToOptimal!.Value, 1e-4);
        Assert.Equal((A + 1) / Gain, report.Margins!.LowerGain, 1e-4);
        Assert.Equal((A - 1) / Gain, report.Margins.UpperGain, 1e-4);
    }

    // With the shorter sample, a step of the optimizer spans many.
    [Theory]
    [InlineData(0.5, 2e-4)]
    [InlineData(0.002, 3e-3)]
    public void AnOptimalTrajectoryCostsWhatDlqrSays(double period, double bound)
    {
        ControlProblem problem = Examples.Parse(Invariant($$"""
            states = ["x", "v"]
            inputs = ["u"]
            sample_time = {{period}}
            next = { x = "x + {{period}}*v", v = "v + {{period}}*u" }
            cost = { Q = 1, R = 0.5, N = [0.1, 0] }
            domain = { x = [-1, 1], v = [-1, 1] }
            """));
        OptimalTrajectory found =
            new TrajectorySearch(problem.Plant).Solve([new Start(problem.Plant, [1, 0])], new SearchPlan(), default)[0];
        Assert.Equal(1, found.Cost / problem.Linearize().P[0, 0], bound);
    }

    [Fact]
    public void AStepsWeightsSumAParabolaExactly() => Assert.All(Enumerable.Range(1, 9), samples =>
    {
        static double Cost(int sample) => 3 - sample + 0.7 * sample * sample;
        (double first, double halfway, double last) = MapStepper.Weights(samples);
        double mean = first * Cost(0) + halfway * Cost(samples / 2) + last * Cost(samples);
        Assert.Equal(Enumerable.Range(0, samples).Average(Cost), mean, 1e-12);
    });

    [Fact]
    public void AMapMayWrapItsAngleAndKeepsItsKindInAFile()
    {
        string text = File.ReadAllText(Checkout.Example("models/discrete"));
        Controller controller =
            Specimens.FilteredLqr(Examples.Parse(text.Replace("\"theta + 0.05*faster\"", "\"wrap(theta + 0.05*faster)\"")));
        using Scratch scratch = new();
        controller.Save(scratch["map.rkhs"]);
        static double CostOf(Controller each) => Simulation.Run(each, [3, 5], new() { Duration = 1 }).Cost;
        Assert.Equal(CostOf(Specimens.FilteredLqr(Examples.Parse(text))), CostOf(Controller.Load(scratch["map.rkhs"])), 1e-9);
    }
}
