using RkhsPi.Benchmarks;
using RkhsPi.Feedback;
using RkhsPi.PolicyFit;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Storage;
using RkhsPi.Verification;

namespace RkhsPi.Tests;

public class FacetTests
{
    // The wall moves with a parameter, and the two thrusts share one supply.
    private static readonly ControlProblem MovingWall = Examples.Parse("""
        states = ["x", "v"]
        inputs = ["a", "b"]
        sample_time = 0.02
        parameters = { wall = 1 }
        runtime = { wall = [0.6, 1.4] }
        dynamics = { x = "v", v = "a + b/2" }
        cost = { Q = 1, R = 1 }
        domain = { x = [-1, 1], v = [-2, 2] }
        limits = { a = [-2, 2], b = [-2, 2], "a + b" = [-2, 2], x = [-inf, "wall"] }
        """);

    // The strongest brake is 2, so the mass needs a distance of v²/4.
    [Theory]
    [InlineData(0.7, 0.8)]
    [InlineData(1, 1.5)]
    [InlineData(1.3, 1.9)]
    public void TheyFollowTheBrakingParabola(double wall, double speed)
    {
        FilterModel model = Design(MovingWall);
        (ControlStatus Status, double Push) At(double room)
        {
            double[] input = [1, 0];
            ControlStatus status = new LimitFilter(model).Apply([wall - speed * speed / 4 - room, speed], [wall], [0, 0], input);
            return (status, input[0] + input[1] / 2);
        }

        Assert.DoesNotContain(model.Tables.Constraints, each => each.Timing == Timing.Braking);
        Assert.Equal((ControlStatus.Ok, 1), At(room: 0.35));
        Assert.Equal(ControlStatus.Saturated, At(room: 0.003).Status);
        Assert.Equal(-2, At(room: 0.003).Push, 0.02);
        Assert.Equal(ControlStatus.CannotKeepLimits, At(room: -0.02).Status);
    }

    // On these plants one limit blocks the braking for another.
    [Theory]
    [InlineData(26)]
    [InlineData(43)]
    [InlineData(73)]
    public void LqrKeepsTheLimitsWhereverAConvexSolverDoesWithRoomToSpare(int seed)
    {
        LinearPlant linear = LinearPlant.Draw(seed);
        ConvexSolver solver = new(linear);
        Controller controller = Specimens.FilteredLqr(ProblemFile.Parse(linear.Text()).Problem);
        Start[] drawn = new StartSampler(controller.Plant, seed).Uniform(40);
        Start[] feasible = [.. drawn.Where(start => solver.LeastCost(start.State, spare: 0.03) is not null)];
        LoopRun[] runs = new BatchRunner(new BatchedPlant(controller.Plant)).Run(ControlLaw.Of(controller), feasible, 10, default);
        Assert.InRange(feasible.Length, 5, 39);
        Assert.All(feasible, start => Assert.NotEqual(ControlStatus.CannotKeepLimits, controller.At(start.State).Status));
        Assert.All(runs, run => Assert.True(run.KeepsLimits));
    }

    // A limit on a rate stands in the way of braking for the others. Held at any price, it sets the plant swinging ever wider.
    [Fact]
    public void FromAHopelessStartNoLimitIsPassedFarMoreThanItMustBe()
    {
        const double Enough = 0.3;
        Assert.All(HopelessRuns(seed: 82, Enough), run => Errors.AtMost(2 * Enough, run.LimitExcess));
    }

    [Fact]
    public void FromAHopelessStartEachSwingIsSmallerThanTheLast() =>
        Assert.All(HopelessRuns(seed: 55, enough: 0.6), run => Assert.True(run.Arrived));

    [Fact]
    public void ALevelIsTheLeastThatAllowsAnAmount()
    {
        Random random = new(0);
        Assert.All(Enumerable.Range(0, 300), _ =>
        {
            Allowance allowance = new(Reserve: 0.05 * random.NextDouble(), Share: 0.3 + 0.7 * random.NextDouble());
            double amount = 0.1 * random.NextDouble();
            Assert.Equal(amount, allowance.At(allowance.LevelFor(amount)), 1e-12);
        });
    }

    // The mass needs a distance of v²/4.
    [Theory]
    [InlineData(0.5, 1, false)]
    [InlineData(0.5, 2, true)]
    [InlineData(0.9, 1, true)]
    public void OnlyAHopelessStartIsMovedAndThenNearlyToTheEdge(double x, double v, bool isHopeless)
    {
        Start start = new(MovingWall.Plant, [x, v]);
        Start moved = FilterDesign.For(new BatchedPlant(MovingWall.Plant))!.Within([start], new Random(0))[0];
        Assert.Equal(isHopeless, moved != start);
        Assert.InRange(moved.State[0] + moved.State[1] * moved.State[1] / 4, 0.75, 1);
    }

    // LQR is too gentle here, so the filter stops the mass. Turning within one sample, it could bulge out by a T²/8 = 0.01.
    [Fact]
    public void ALimitHoldsBetweenTheSamplesToo()
    {
        const double Period = 0.2;
        string more = Invariant($"sample_time = {Period}\nlimits = {{ u = [-2, 2], x1 = [-1, 1] }}");
        Controller controller = Specimens.FilteredLqr(Plants.Of(["x2", "u"], inputWeight: 100, more: more));
        double Peak(double speed)
        {
            (double x, double v) = (0.9 - speed * speed / 4, speed);
            double peak = x;
            for (int sample = 0; sample < 10; sample++)
            {
                double u = controller.At(x, v).Input[0];
                double turn = Math.Clamp(-v / u, 0, Period);
                peak = Math.Max(peak, x + v * turn + u * turn * turn / 2);
                (x, v) = (x + v * Period + u * Period * Period / 2, v + u * Period);
            }

            return peak;
        }

        Assert.All(Enumerable.Range(20, 60), k => Assert.InRange(Peak(k / 40.0), 0.96, 1));
    }

    // A motor's voltage is u + v, so its brake weakens as the mass slows down. It stops within v − ln(1 + v).
    [Theory]
    [InlineData(0.5)]
    [InlineData(1)]
    [InlineData(1.5)]
    public void ALimitOnStatesAndInputsShapesTheBraking(double speed)
    {
        const double Period = 0.02;
        string more = Invariant($"sample_time = {Period}\nlimits = {{ u = [-4, 4], 'u + x2' = [-1, 1], x1 = [-1, 1] }}");
        Controller controller = Specimens.FilteredLqr(Plants.Of(["x2", "u"], inputWeight: 100, halfWidth: 2, more: more));
        double last = 1 - speed + Math.Log(1 + speed);
        Assert.Equal(ControlStatus.CannotKeepLimits, controller.At(last + 0.02, speed).Status);

        (double x, double v) = (last - 0.04, speed);
        while (v > 0)
        {
            double u = controller.At(x, v).Input[0];
            Assert.InRange(u + v, -1, 1);
            (x, v) = (x + v * Period + u * Period * Period / 2, v + u * Period);
            Assert.InRange(u + v, -1, 1);
            Errors.AtMost(1, x);
        }

        Assert.InRange(x, 0.97, 1);
    }

    [Fact]
    public void TheirLearningCanBeCancelled()
    {
        DesignedFilter filter = FilterDesign.For(new BatchedPlant(MovingWall.Plant))!;
        Assert.Throws<OperationCanceledException>(() => filter.LearnFacets(() => ControlLaw.Lqr, [], new(canceled: true)));
    }

    [Fact]
    public void NonsenseAmongThemInAFileIsRefusedOrStaysSafe()
    {
        byte[] sound = ControllerFile.Encode(Specimens.FilteredLqr(MovingWall));
        Assert.All(Enumerable.Range(0, 200), seed =>
        {
            byte[] bytes = [.. sound];
            Random random = new(seed);
            random.NextBytes(bytes.AsSpan(random.Next(16, bytes.Length - 8), random.Next(1, 5)));
            ControllerFile.Seal(bytes);
            double[] input = [0, 0];
            Exception? refusal = Record.Exception(() => input = ControllerFile.Decode(bytes, null).At(0.5, 1.3).Input);
            Assert.True(refusal is null or InvalidDataException, refusal?.ToString());
            Assert.All(input, each => Assert.InRange(each, -2, 2));
        });
    }

    [Fact]
    public void NoneIsPassedWhereNoneIsNear()
    {
        FacetTable table = Design(MovingWall).Tables.Facets;
        Random random = new(0);
        double[] Draw() => [.. table.Center.Select(middle => middle + 0.5 * (2 * random.NextDouble() - 1))];
        double[][] far = [.. Enumerable.Range(0, 2000).Select(_ => Draw()).Where(point => !table.IsNear(point))];
        Assert.InRange(far.Length, 100, 1999);
        Assert.All(far, point => Errors.AtMost(0, table.Facets.Max(facet => facet.At(point))));
    }

    [Theory]
    [InlineData("u", true)]
    [InlineData("u - x2^3", false)]
    public void OnlyALinearPlantGetsThem(string rate, bool expected)
    {
        ControlProblem problem = Plants.Of(["x2", rate], more: "limits = { u = [-2, 2], x1 = [-1, 1] }");
        Assert.Equal(expected, Design(problem).Tables.Facets.Count > 0);
    }

    [Theory]
    [InlineData(0, true)]
    [InlineData(0.1, false)]
    public void AModelOfDelegatesIsProbedForWhetherItIsLinear(double drag, bool expected)
    {
        ControlProblem delegates = new()
        {
            Domain = Models.Cube(2),
            Dynamics = (x, u, _, rate) => (rate[0], rate[1]) = (x[1], u[0] - drag * Math.Pow(x[1], 3)),
            StateCost = x => x[0] * x[0] + x[1] * x[1],
            InputWeight = new double[,] { { 1 } },
            InputLimits = Models.Cube(1, half: 2),
            FormulaLimits = [new FormulaLimit("x1", "-1", "1")],
        };
        Assert.Equal(expected, Design(delegates).Tables.Facets.Count > 0);
    }

    [Needs("cc")]
    [InlineData(null, CProgram.Sanitized, false, 1e-8)]
    [InlineData(26, CProgram.Sanitized, false, 1e-8)]
    [InlineData(73, "cc -O2 -march=native", false, 1e-8)]
    [InlineData(26, "cc -O2 -Wconversion -Wdouble-promotion", true, 1e-2)]
    public void TheCMatchesTheLibrary(int? seed, string compiler, bool inFloat, double tolerance)
    {
        ControlProblem problem = seed is { } some ? ProblemFile.Parse(LinearPlant.Draw(some).Text()).Problem : MovingWall;
        Controller controller = Specimens.FilteredLqr(problem);
        using CFolder folder = CFolder.Unverified(controller, single: inFloat);
        Probe[] probes = Probe.Of(controller.Plant, new DomainSampler(controller.Plant, 3, extent: 1.2).Uniform(400));
        Answer[] expected = [.. probes.Select(probe => probe.Ask(controller))];
        Answer[] actual = [.. new CProgram(folder, compiler).Ask(probes).Select(pair => pair.Answer)];
        Assert.Equal(expected.Select(answer => answer.Status), actual.Select(answer => answer.Status));
        Errors.AtMost(tolerance, Errors.Relative(Answer.Inputs(expected), Answer.Inputs(actual)));
    }

    // LQR's runs from starts that cannot keep the limits, but for which a convex solver finds some excess to be enough.
    private static LoopRun[] HopelessRuns(int seed, double enough)
    {
        const int Count = 4;
        LinearPlant linear = LinearPlant.Draw(seed);
        ConvexSolver solver = new(linear);
        Controller controller = Specimens.FilteredLqr(ProblemFile.Parse(linear.Text()).Problem);
        IEnumerable<Start> hopeless =
            from start in new StartSampler(controller.Plant, seed).Boundary(100)
            where controller.At(start.State).Status == ControlStatus.CannotKeepLimits
            where solver.LeastCost(start.State, spare: -enough) is not null
            select start;
        Start[] starts = [.. hopeless.Take(Count)];
        Assert.Equal(Count, starts.Length);
        return new BatchRunner(new BatchedPlant(controller.Plant)).Run(ControlLaw.Of(controller), starts, 150, default);
    }

    private static FilterModel Design(ControlProblem problem) => FilterDesign.For(new BatchedPlant(problem.Plant))!.Model;
}
