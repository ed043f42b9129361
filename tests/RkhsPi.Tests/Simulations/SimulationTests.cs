namespace RkhsPi.Tests;

public class SimulationTests
{
    // LQR's gain on x' = x + u.
    private static readonly double Gain = 1 + Math.Sqrt(2);

    [Fact]
    public void ContinuousFeedbackFollowsTheClosedForm()
    {
        Simulation run = Simulation.Run(Models.TwoRoots().Quadratic(), [1, 0], new() { Duration = 2 });

        AssertFollows(time => Math.Exp((1 - Gain) * time), run, 1e-7);
        Assert.Equal(Gain * (1 - Math.Exp(4 * (1 - Gain))), run.Cost, 1e-7);
        Assert.Equal(SimulationStatus.NotArrived, run.Status);
    }

    [Theory]
    [InlineData(0.1, SimulationStatus.Arrived)]
    [InlineData(1.5, SimulationStatus.Diverged)]
    public void SampleAndHoldFollowsTheExactDiscreteSystem(double period, SimulationStatus status)
    {
        Simulation run =
            Simulation.Run(Models.TwoRoots().Quadratic(), [1, 0], new() { Period = period, Duration = 100 * period });
        double multiplier = Math.Exp(period) - Gain * (Math.Exp(period) - 1);

        Assert.Equal(status, run.Status);
        Errors.AtMost(1e-7, Errors.Relative([Math.Pow(multiplier, 5)], [run.Points[5].State[0]]));
    }

    [Fact]
    public void AProblemsOwnSampleTimeIsTheDefaultPeriod()
    {
        Simulation run = Simulation.Run(Plants.Of(["u"], more: "sample_time = 0.25").Quadratic(1), [1.0]);
        AssertFollows(time => Math.Pow(0.75, 4 * time), run, 1e-9);
    }

    [Fact]
    public void AStiffPlantCostsWhatItsValueSays()
    {
        Controller controller =
            HjbSolver.Solve(Plants.Of(["1e7*(x2 - x1)", "x1 - x1^3 + u"], inputWeight: 0.1)).Controller;
        Simulation run = Simulation.Run(controller, [-0.5, 0.8]);

        Assert.Equal(SimulationStatus.Arrived, run.Status);
        Errors.AtMost(1e-3, Errors.Relative([controller.At(-0.5, 0.8).Value], [run.Cost]));
    }

    [Theory]
    [InlineData(1e6, "x2", "-x1 + u")]
    [InlineData(1e12, "x2", "-x1 + u")]
    [InlineData(1, "x2 + u", "-x2 + 1e6*x3", "-1e6*x2 - x3")]
    public void MillionsOfSwingsCostTheirValue(double inputWeight, params string[] rates)
    {
        Controller controller = Plants.Of(rates, inputWeight: inputWeight).Quadratic();
        double[] start = [.. rates.Select(_ => 1.0)];
        Simulation run = Simulation.Run(controller, start);

        Assert.Equal(SimulationStatus.Arrived, run.Status);
        Errors.AtMost(1e-5, Errors.Relative([controller.At(start).Value], [run.Cost]));
    }

    [Fact]
    public void ARunInATrapHasNotArrivedHoweverWideTheDomain()
    {
        Simulation run = Simulation.Run(Plants.Fault("trap").Quadratic(), [5.0]);

        Assert.Equal(SimulationStatus.NotArrived, run.Status);
        Assert.Equal(1.4674, run.Points[^1].State[0], 1e-3);
    }

    [Theory]
    [InlineData(1, 1e-8)]
    [InlineData(0.1, 1e-8)]
    [InlineData(1e-3, 1e-5)]
    public void ADelayFollowsTheMethodOfSteps(double delay, double allowed)
    {
        // x' = −x(t − d) from x = 1, with no input before d, is the sum over k of (−1)ᵏ (t − k d)ᵏ / k!.
        double Exact(double time) => Enumerable.Range(0, 30).Where(k => time >= k * delay)
            .Sum(k => Math.Pow(k * delay - time, k) / MathNet.Numerics.SpecialFunctions.Factorial(k));

        SimulationOptions options = new() { Duration = 4, Conditions = new() { Delay = delay } };
        AssertFollows(Exact, Simulation.Run(Plants.Of(["u"]).Quadratic(), [1.0], options), allowed);
    }

    [Fact]
    public void ADelayedHeldInputFollowsItsRecursion()
    {
        // A delay of 1.25 samples lets the input from two samples ago act for a quarter of each.
        SimulationOptions options = new() { Period = 0.2, Duration = 4, Conditions = new() { Delay = 0.25 } };
        Simulation run = Simulation.Run(Plants.Of(["u"]).Quadratic(), [1.0], options);

        double StateAt(int sample) => sample < 0 ? 0 : run.Points[sample].State[0];
        double Next(int k) => StateAt(k) - 0.05 * StateAt(k - 2) - 0.15 * StateAt(k - 1);
        Assert.All(Enumerable.Range(0, 20), k => Assert.Equal(Next(k), StateAt(k + 1), 1e-9));
    }

    [Fact]
    public void AChangedPlantMeetsTheUnchangedController()
    {
        Controller controller = Plants.Of(["u/mass"], more: "parameters = { mass = 1 }").Quadratic();
        OperatingConditions byName = new() { PlantChanges = new Dictionary<string, double> { ["mass"] = 4 } };
        OperatingConditions byDelegate = new() { PlantDynamics = (_, input, _, rate) => rate[0] = input[0] / 4 };

        Simulation Under(OperatingConditions changed) =>
            Simulation.Run(controller, [1.0], new() { Conditions = changed });
        AssertFollows(time => Math.Exp(-time / 4), Under(byName), 1e-7);
        AssertFollows(time => Math.Exp(-time / 4), Under(byDelegate), 1e-7);
    }

    [Theory]
    [InlineData(null)]
    [InlineData(10.0)]
    public void AStateLimitIsWatchedBetweenThePoints(double? period)
    {
        // The last two states turn on a circle of radius one, whatever the input, but for a slight decay.
        ControlProblem problem =
            Plants.Of(["u", "x3 - 1e-9*x2", "-x2 - 1e-9*x3"], 0.5, more: "limits = { x2 = [-2, 0.8] }");
        Simulation run = Simulation.Run(problem.Quadratic(), [0, 0, 1], new() { Duration = 10, Period = period });

        Assert.Equal(0.25, run.StateLimitExcess!.Value, 1e-4);
        Assert.False(run.KeptStateLimits);
    }

    [Theory]
    [InlineData(1e3, 0)]
    [InlineData(1e300, 0)]
    [InlineData(null, 1e300)]
    [InlineData(0.1, 1e6)]
    public void AnAbsurdPeriodOrDelayLosesAnUnstablePlant(double? period, double delay)
    {
        SimulationOptions options = new() { Period = period, Conditions = new() { Delay = delay } };
        Simulation run = Simulation.Run(Plants.Of(["x1 + u"]).Quadratic(), [1.0], options);

        Assert.NotEqual(SimulationStatus.Arrived, run.Status);
        Assert.All(run.Points, point => Assert.True(double.IsFinite(point.State[0] + point.Input[0] + point.Cost)));
    }

    [Theory]
    [InlineData(1e-300)]
    [InlineData(1e-12)]
    public void AVanishingDelayChangesNothing(double delay)
    {
        SimulationOptions options = new() { Conditions = new() { Delay = delay } };
        AssertFollows(time => Math.Exp(-time), Simulation.Run(Plants.Of(["u"]).Quadratic(), [1.0], options), 1e-6);
    }

    [Fact]
    public void APeriodWithTooManySamplesIsRefused()
    {
        Controller controller = Plants.Of(["u"]).Quadratic();
        Exception refusal =
            Assert.Throws<ArgumentException>(() => Simulation.Run(controller, [1.0], new() { Period = 1e-9 }));
        Assert.Contains("samples", refusal.Message);
    }

    [Fact]
    public void BadConditionsAreNamed()
    {
        Controller controller = Plants.Of(["u/mass"], more: "parameters = { mass = 1 }").Quadratic();
        string Refusal(OperatingConditions conditions) =>
            Assert.Throws<ArgumentException>(
                () => Simulation.Run(controller, [1.0], new() { Conditions = conditions })).Message;
        Dictionary<string, double> misspelt = new() { ["mas"] = 2 };

        Assert.Contains("mass", Refusal(new() { PlantChanges = misspelt }));
        Assert.Contains("not a run-time parameter", Refusal(new() { Parameters = misspelt }));
        Assert.Contains("not both", Refusal(new() { PlantChanges = misspelt, PlantDynamics = (_, _, _, _) => { } }));
        Assert.Contains("delay", Refusal(new() { Delay = -1 }));
        Assert.Contains("delay", Refusal(new() { Delay = double.NaN }));
    }

    private static void AssertFollows(Func<double, double> firstState, Simulation run, double allowed)
    {
        IEnumerable<double> expected = run.Points.Select(point => firstState(point.Time));
        Errors.AtMost(allowed, Errors.Relative(expected, run.Points.Select(point => point.State[0])));
    }
}
