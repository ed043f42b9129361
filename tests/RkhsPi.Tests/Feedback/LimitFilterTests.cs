using RkhsPi.Feedback;
using RkhsPi.Formulas;
using RkhsPi.PolicyFit;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Verification;

namespace RkhsPi.Tests;

public class LimitFilterTests
{
    private const double Period = 0.02;

    // A trace of drag makes it nonlinear, so that it gets a braking forecast and no facets.
    private static readonly ControlProblem Wall =
        Plants.Of(["x2", "u - 1e-12*x2^3"], more: Invariant($"sample_time = {Period}\nlimits = {{ u = [-2, 2], x1 = [-1, 1] }}"));

    [Fact]
    public void OnADiscTheInputKeepsItsDirection()
    {
        ControlProblem problem = InPlane("a^2 + b^2");
        (ControlStatus status, double[] input) = Filter(problem, [0, 0], [3, -4]);
        Assert.Equal(ControlStatus.Saturated, status);
        Assert.Equal([1.2, -1.6], input, (a, b) => Math.Abs(a - b) < 2e-3);
        Assert.Equal([1, -1], Filter(problem, [0, 0], [1, -1]).Input);
    }

    // The nearest point of an ellipse is not on the line to its middle. There the change is normal to the limit.
    [Fact]
    public void OnAnEllipseTheChangeIsTheLeastInItsMetric()
    {
        ControlProblem problem = InPlane("a^2 + 4*b^2");
        double[] metric = Design(problem).Tables.Metric;
        double Distance(double a, double b) => metric[0] * Math.Pow(a - 2, 2) + metric[3] * Math.Pow(b - 1.5, 2);
        double least = Enumerable.Range(0, 2000).Min(k => Distance(2 * Math.Cos(k * 1e-3), Math.Sin(k * 1e-3)));
        double[] input = Filter(problem, [0, 0], [2, 1.5]).Input;
        Assert.InRange(Distance(input[0], input[1]) / least, 1, 1.005);
    }

    [Theory]
    [InlineData("motor")]
    [InlineData("rocket")]
    public void ALimitOnTheInputsAloneHoldsExactlyFromEveryState(string name)
    {
        Controller controller = Specimens.FilteredLqr(HardPlants.Problem(name));
        Plant nominal = controller.Plant;
        double[] input = new double[nominal.M];
        Random random = new(0);
        foreach (Start start in new StartSampler(nominal, 1).Uniform(3000))
        {
            double scale = Math.Pow(10, 300 * Math.Pow(random.NextDouble(), 12));
            double[] state = [.. start.State.Select(x => scale * x)];
            controller.EvaluateAt(state, start.Plant.Parameters, input);
            double[] values = start.Plant.Limits.Values(start.State, input);
            Assert.All(values.Where((_, k) => nominal.Limits.All[k].Kind == LimitKind.Input), value => Assert.True(value <= 0));
        }
    }

    // With the input a held for the look-ahead time T, and then 97% of the brake, the mass stops at
    // x + vT + aT²/2 + (v + aT)²/3.88.
    [Theory]
    [InlineData(0.2, 1.65)]
    [InlineData(0.72, 0.96)]
    public void BeforeAWallTheInputLeavesJustTheBrakingDistance(double x, double v)
    {
        (ControlStatus status, double[] input) = Filter(Wall, [x, v], [2]);
        double held = Design(Wall).Tables.LookAhead;
        double stop = x + v * held + input[0] * held * held / 2 + Math.Pow(v + input[0] * held, 2) / 3.88;
        Assert.Equal(ControlStatus.Saturated, status);

        // A row with braking is soft, and so may use a little of the margin.
        Assert.InRange(1 - Design(Wall).Tables.Constraints[1].Margin - stop, -1e-3, 5e-3);
    }

    [Theory]
    [InlineData(0, 1, ControlStatus.Ok, 2)]
    [InlineData(0.9, -1, ControlStatus.Ok, 2)]
    [InlineData(0.74, 1, ControlStatus.Saturated, -2)]
    [InlineData(0.76, 1, ControlStatus.CannotKeepLimits, -2)]
    public void TheStatusTellsWhetherTheMassCanStillStop(double x, double v, ControlStatus expected, double acting)
    {
        (ControlStatus status, double[] input) = Filter(Wall, [x, v], [2]);
        Assert.Equal(expected, status);
        Assert.Equal(acting, input[0], 1e-9);
    }

    // Straight against the wall, a thrust of two stops the mass from a speed v within v²/4. Toward a corner of the inputs'
    // ranges it would need 5% more, and the wall is only 4% further.
    [Fact]
    public void ARoundSetOfInputsBrakesStraightAgainstAnObliqueWall()
    {
        ControlProblem problem = Examples.Parse("""
            states = ["x", "y", "vx", "vy"]
            inputs = ["a", "b"]
            sample_time = 0.01
            dynamics = { x = "vx", y = "vy", vx = "a", vy = "b" }
            cost = { Q = 1, R = 1 }
            domain = { x = [-1, 1], y = [-1, 1], vx = [-3, 3], vy = [-3, 3] }
            limits = { "a^2 + b^2" = [-inf, 4], "(2*x + y)/sqrt(5)" = [-inf, 1] }
            """);
        double[] normal = [2 / Math.Sqrt(5), 1 / Math.Sqrt(5)];
        double speed = Math.Sqrt(4 / 1.04);
        double[] braking = [-1.999 * normal[0], -1.999 * normal[1]];
        Assert.Equal(ControlStatus.Ok, Filter(problem, [0, 0, speed * normal[0], speed * normal[1]], braking).Status);
    }

    // The rocket's thrust is at most 14 and leans by at most one in four. On that rim it has 13.582 upward and 3.395 sideways.
    [Theory]
    [InlineData(0.3)]
    [InlineData(2)]
    [InlineData(4.4)]
    public void TheStrongestBrakeAgainstASlopeLiesOnTheRimOfTheThrustsCone(double bearing)
    {
        double[] slopes = [Math.Cos(bearing), Math.Sin(bearing), -1.5];
        double effect = -Small.Dot(slopes, Design(HardPlants.Problem("rocket")).BestCorner(slopes));
        Assert.InRange(effect / (3.395 + 1.5 * (13.582 - 9.81)), 0.98, 1);
    }

    // The rocket falls too fast for any brake to keep it above the slope. Held to the end, each leaves on the cone's far side.
    [Fact]
    public void ABrakeThatOvershootsToTheFarSideDoesNotHideTheNearOne()
    {
        double[] state = [4.295, -7.392, 10.052, -2.058, -0.627, -8.050];
        (ControlStatus status, double[] input) = Filter(HardPlants.Problem("rocket"), state, [-0.27, 3.785, 12.5]);
        Assert.Equal(ControlStatus.CannotKeepLimits, status);
        Assert.Equal(13.582, input[2], 0.01);
    }

    // The rates are the position's, the speed's and a lagging force's. The last limit is on a power.
    [Theory]
    [InlineData("x2 = [-1, 1]", "sample_time = 0.05")]
    [InlineData("x1 = [-1, 1]", "sample_time = 0.05")]
    [InlineData("x1 = [-1, 1]", "")]
    [InlineData("'x1^2 + x1/2' = [-inf, 1]", "sample_time = 0.05")]
    [InlineData("'u*x2' = [-inf, 0.5]", "sample_time = 0.05")]
    public void ALawThatDrivesStraightAtALimitIsStoppedJustShortOfIt(string limit, string sampling)
    {
        string more = $"{sampling}\nlimits = {{ u = [-2, 2], {limit} }}";
        Plant plant = Plants.Of(["x2", "x3 - 0.2*sin(x2)", "(u - x3)/0.2"], more: more).Plant;
        BatchedPlant batched = new(plant);
        LimitFilter filter = new(FilterDesign.For(batched)!.Model);
        PackLoop loop = batched.Create().Loop;
        double[] state = new double[plant.N];
        double excess = -1;
        for (int step = 0; step < 600; step++)
        {
            double[] input = [2];
            filter.Apply(state, [], [0], input);
            state = loop.Hold(new Start(plant, state), input, (plant.SampleTime ?? 0.005) / 4, 4);
            excess = Math.Max(excess, plant.Limits.Excess(state, input));
        }

        Assert.InRange(excess, -0.06, 0);
    }

    // The mass heads for the pillar's middle, and only a swerve to one of its sides keeps it clear.
    [Theory]
    [InlineData(2.426, 1.733, -0.73812, -1)]
    [InlineData(3.2049, 0.79571, -0.97805, -0.53887)]
    [InlineData(3.1447, 0.87869, -0.79523, -0.88221)]
    [InlineData(2.3939, 1.7267, -0.99812, -0.99605)]
    [InlineData(3.2258, 0.89052, -0.99601, -0.99837)]
    [InlineData(0.77082, 0.54247, 0.99979, -0.09362)]
    [InlineData(1.8736, 1.732, 0.40213, -1)]
    public void AnObstacleIsPassedOnTheSideThatCanStillBeReached(double x, double y, double vx, double vy)
    {
        Controller controller = Specimens.FilteredLqr(HardPlants.Problem("obstacle"));
        BatchRunner runner = new(new BatchedPlant(controller.Plant));
        LoopRun run = runner.Run(ControlLaw.Of(controller), [new Start(controller.Plant, [x, y, vx, vy])], 1, default)[0];
        Assert.InRange(run.LimitExcess, -0.03, 0);
    }

    // It climbs away from the floor, and full torque either way would turn it over within the forecast.
    [Fact]
    public void ATumblingForecastDoesNotOverrideTheBrakingOfTheTilt()
    {
        double[] state = [1.86, -0.228, 0.437, -1.2, 0.066, 2.4];
        (ControlStatus status, double[] input) = Filter(HardPlants.Problem("further/low-flight"), state, [5, 2.8]);
        Assert.NotEqual(ControlStatus.CannotKeepLimits, status);
        Assert.InRange(input[0] - input[1], 2, 5);
    }

    // It spins toward the limit on its tilt, and the law brakes as an optimal trajectory does. The floor is still far off.
    [Fact]
    public void ATumblingForecastLeavesALawThatStopsTheSpinAlone()
    {
        double[] state = [-2.075, -0.157, -0.189, -1.069, -1.060, -8.320];
        Assert.Equal([1.481, 5], Filter(HardPlants.Problem("further/low-flight"), state, [1.481, 5]).Input);
    }

    // The ball rolls toward the end at r > 0, so the beam must rise there. Its rate first acts through r × rate².
    [Fact]
    public void ALimitThatEitherSignOfTheInputPushesOutwardIsLeftToTheLaw()
    {
        ControlProblem problem = HardPlants.Problem("further/ball-and-beam");
        Assert.Equal(2, Filter(problem, [0.4, 0.5, 0], [2]).Input[0]);
        Assert.InRange(Filter(problem, [0.4, 0.5, 0.245], [2]).Input[0], 0, 0.25);
        Assert.DoesNotContain(Design(problem).Tables.Constraints, each => each.Timing == Timing.Braking);
    }

    [Fact]
    public void AModelOfDelegatesIsPredictedByItsLinearization()
    {
        ControlProblem delegates = new()
        {
            Domain = Models.Cube(2),
            Dynamics = (x, u, _, rate) => (rate[0], rate[1]) = (x[1], u[0] - 1e-4 * Math.Pow(x[1], 3)),
            StateCost = x => x[0] * x[0] + x[1] * x[1],
            InputWeight = new double[,] { { 1 } },
            InputLimits = Models.Cube(1, half: 2),
            SampleTime = Period,
            FormulaLimits = [new FormulaLimit("x1", "-1", "1")],
        };
        Assert.Equal(Filter(Wall, [0.2, 1.65], [2]).Input[0], Filter(delegates, [0.2, 1.65], [2]).Input[0], 1e-4);
    }

    [Theory]
    [InlineData("motor")]
    [InlineData("rocket")]
    [InlineData("hover")]
    public void ItAllocatesNothingAndSurvivesItsFile(string name)
    {
        Controller controller = Specimens.FilteredLqr(HardPlants.Problem(name));
        using Scratch scratch = new();
        controller.Save(scratch["saved.rkhs"]);
        Controller loaded = Controller.Load(scratch["saved.rkhs"]);
        double[][] states = [.. new DomainSampler(controller.Plant, 0, extent: 2).Uniform(200).Chunk(controller.StateCount)];
        Assert.All(states, state => Assert.Equal(controller.At(state).Input, loaded.At(state).Input));

        double[] input = new double[controller.InputCount];
        loaded.WarmUp();
        Allocations.None(() =>
        {
            foreach (double[] state in states)
            {
                loaded.Evaluate(state, input);
            }
        });
    }

    [Needs("cc")]
    [InlineData("motor")]
    [InlineData("rocket")]
    [InlineData("hover")]
    [InlineData("end-stops")]
    [InlineData("obstacle")]
    [InlineData("further/low-flight")]
    [InlineData("further/balancer")]
    [InlineData("further/forklift")]
    [InlineData("further/hoist")]
    public void TheCMatchesTheLibrary(string name)
    {
        Controller controller = Specimens.FilteredLqr(HardPlants.Problem(name));
        using CFolder folder = CFolder.Unverified(controller);
        CProgram program = new(folder);
        Probe[] probes =
            Probe.Of(controller.Plant, new DomainSampler(controller.Plant, 3, extent: 1.6).Uniform(400));
        Answer[] expected = [.. probes.Select(probe => probe.Ask(controller))];
        Answer[] actual = [.. program.Ask(probes).Select(pair => pair.Answer)];
        Assert.Equal(expected.Select(answer => answer.Status), actual.Select(answer => answer.Status));
        Errors.AtMost(1e-8, Errors.Relative(Answer.Inputs(expected), Answer.Inputs(actual)));
    }

    // No input brings the speed back within one look-ahead time, so the brake is on its bound.
    [Needs("cc")]
    [InlineData(1.2)]
    [InlineData(-1.5)]
    public void InSinglePrecisionALimitThatCannotBeKeptGetsTheWholeBrake(double speed)
    {
        Controller controller = Specimens.FilteredLqr(Plants.Of(["x2", "u"], more: "limits = { u = [-2, 2], x2 = [-1, 1] }"));
        using CFolder folder = CFolder.Unverified(controller, single: true);
        Probe[] probes = [.. Enumerable.Range(0, 40).Select(k => new Probe([-speed * k / 8, speed], []))];
        Assert.All(new CProgram(folder).Ask(probes), pair => Assert.Equal(-2 * Math.Sign(speed), pair.Answer.Input[0], 1e-6));
    }

    // Far outside its domain, the reactor's rate overflows in single precision.
    [Needs("cc")]
    [InlineData("further/reactor")]
    [InlineData("crane")]
    public void TheSelfTestPassesInSinglePrecision(string name)
    {
        using CFolder folder = CFolder.Unverified(Specimens.FilteredLqr(HardPlants.Problem(name)), single: true);
        CProgram program = new(folder);
        Assert.Null(Record.Exception(() => program.Ask([])));
    }

    private static ControlProblem InPlane(string atMostFour) => Examples.Parse($$"""
        states = ["x", "y"]
        inputs = ["a", "b"]
        dynamics = { x = "a", y = "b" }
        cost = { Q = 1, R = 1 }
        domain = { x = [-5, 5], y = [-5, 5] }
        limits = { "{{atMostFour}}" = [-inf, 4] }
        """);

    private static FilterModel Design(ControlProblem problem) => FilterDesign.For(new BatchedPlant(problem.Plant))!.Model;

    private static (ControlStatus Status, double[] Input) Filter(ControlProblem problem, double[] state, double[] input) =>
        (new LimitFilter(Design(problem)).Apply(state, [], problem.Plant.Law.Holding, input), input);
}
