using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using Xunit.Abstractions;

namespace RkhsPi.Tests;

public class ClosedLoopTests(ITestOutputHelper output)
{
    [Theory]
    [InlineData(1, 2000)]
    [InlineData(1, 1e14)]
    [InlineData(1e-4, 1)]
    [InlineData(1e-9, 1)]
    public void ATrapAtAnyScaleHoldsTheRunsFromBeyondIt(double scale, double halfWidth)
    {
        ControlProblem problem = Plants.Of([Invariant($"4*x1*(x1/{scale})^2*exp(-(x1/{scale})^2) + u")], halfWidth);
        LoopRun[] runs = UnderLqr(problem, [halfWidth], [5 * scale], [0.5 * scale]);

        Assert.Equal([RunEnding.Stuck, RunEnding.Stuck, RunEnding.Arrived], runs.Select(run => run.Ending));
        Assert.Equal(1.4674, runs[0].End[0] / scale, 1e-3);
    }

    [Fact]
    public void ALimitCycleFarSmallerThanTheDomainIsNoArrival()
    {
        ControlProblem problem = Plants.Of(["x2", "-x1 + 8*x2*(x1^2 + x2^2)*exp(-x1^2 - x2^2) + u"], halfWidth: 1e5);
        LoopRun run = UnderLqr(problem, [1e5, 0])[0];

        Assert.Equal(RunEnding.Cycling, run.Ending);
        Assert.InRange(run.Steps, 1, 400);
    }

    [Fact]
    public void ALoopThatRestsBesideTheSetpointIsNoArrival()
    {
        LoopRun run = Under(Plants.Of(["u"]), (x, u) => u[0] = 5e-4 - x[0], [1.0])[0];
        Assert.Equal(RunEnding.Stuck, run.Ending);
    }

    [Fact]
    public void ChatterEndsSoon()
    {
        LoopRun run = Under(Plants.Of(["u"]), (x, u) => u[0] = -x[0] + (x[0] is > 0.2 and < 0.5 ? 1 : 0), [1.0])[0];

        Assert.False(run.Arrived);
        Assert.InRange(run.Steps, 1, 400);
    }

    [Fact]
    public void ABlowUpEscapes() =>
        Assert.Equal(RunEnding.Escaped, UnderLqr(Plants.Of(["x1^3 + u"], 2), [2.0])[0].Ending);

    [Fact]
    public void ARunThatLeavesTheDomainAndComesHomeCostsItsValue()
    {
        Assert.Equal(Math.Sqrt(3), UnderLqr(Plants.Fault("overshoot"), [0, 1])[0].Cost, 1e-5);
        AssertCostsAreLqrValues(Plants.Integrators(19));
    }

    [Fact]
    public void AWeakInputMayTakeVeryLong()
    {
        // At the limit, x falls from 1000 at the rate 0.001, which costs 1000³ / (3 × 0.001).
        ControlProblem problem = Plants.Of(["u"], 1000, more: "limits = { u = [-0.001, 0.001] }");
        Errors.AtMost(1e-5, Errors.Relative([1e12 / 3], [UnderLqr(problem, [1000.0])[0].Cost]));
    }

    [Theory]
    [InlineData(1e6, "x2", "-x1 + u")]
    [InlineData(1e12, "x2", "-x1 + u")]
    [InlineData(1, "x2 + u", "-x2 + 1000*x3", "-1000*x2 - x3")]
    [InlineData(1, "x2 + u", "-x2 + 1e6*x3", "-1e6*x2 - x3")]
    [InlineData(1e6, "x2", "-x1 + u", "x4", "-7*x3 + u")]
    [InlineData(1, "1e-7*(x1 + u)")]
    [InlineData(1, "1e7*(x1 + u)")]
    [InlineData(1, "1e-4*(x2 + u)", "1e6*(x1 - x2)")]
    public void LinearRunsOnAnyTimeScaleAreShortAndCostTheirValue(double inputWeight, params string[] rates) =>
        AssertCostsAreLqrValues(Plants.Of(rates, inputWeight: inputWeight));

    [Theory]
    [InlineData(1e4, 2500, "x2", "-sin(x1) + u")]
    [InlineData(1e5, 5000, "x2", "-x1 - x1^3 + u")]
    [InlineData(1, 1000, "x1^3/2 + u", "-x2 + 1000*x3", "-1000*x2 - x3")]
    [InlineData(1, 3000, "x1^3/2 + x2 + u", "-x2 + 1000*x3", "-1000*x2 - x3")]
    public void NonlinearRunsOfManySwingsAreShortAndAccurate(double inputWeight, int mostSteps, params string[] rates)
    {
        ControlProblem problem = Plants.Of(rates, inputWeight: inputWeight);
        double[] start = [.. rates.Select(_ => 1.0)];
        LoopRun run = UnderLqr(problem, start)[0];

        Assert.InRange(run.Steps, 1, mostSteps);
        Errors.AtMost(5e-3, Errors.Relative([PlainCost(problem.Plant, start)], [run.Cost]));
    }

    [Fact]
    public void SkippedLapsDoNotPassALimitCycle()
    {
        // The damping is negative at amplitudes around 0.3.
        ControlProblem problem =
            Plants.Of(["x2", "-x1 + 0.1*x2*(x1^2 + x2^2)*exp(-10*(x1^2 + x2^2)) + u"], inputWeight: 1e6);
        Assert.Equal(RunEnding.Cycling, UnderLqr(problem, [1, 0])[0].Ending);
    }

    [Fact]
    public void ARunTooLongToFollowIsUndecided()
    {
        ControlProblem problem = Plants.Of(["x2", "-sin(x1) + u", "x4", "-7*sin(x3) + u"], inputWeight: 1e12);
        LoopRun run = UnderLqr(problem, [1, 0, 1, 0])[0];

        Assert.Equal(RunEnding.Undecided, run.Ending);
        Assert.InRange(run.Steps, 1, 5000);
    }

    [Theory]
    [InlineData("van-der-pol")]
    [InlineData("van-der-pol-limited")]
    [InlineData("levitation")]
    [InlineData("cart-pole")]
    [InlineData("satellite")]
    public void EndingEarlyCostsNoAccuracy(string name)
    {
        ControlProblem problem = Examples.Problem(name);
        double[][] starts = [.. new DomainSampler(problem.Plant, 1, 0.5).Uniform(8).Chunk(problem.StateCount)];
        IEnumerable<double> costs = starts.Select(start => PlainCost(problem.Plant, start));
        Errors.AtMost(1e-5, Errors.Relative(costs, UnderLqr(problem, starts).Select(run => run.Cost)));
    }

    // LQR's cost by tight steps over 15 time constants, with no short cut.
    private static double PlainCost(Plant plant, double[] start)
    {
        double[] y = [.. start, 0];
        double[] input = new double[plant.M];
        double[] allowed = [.. plant.HalfWidths.Select(width => 1e-10 * width), 1e-6];
        Ode ode = new(Rate, y.Length, 1e-4);
        for (double left = 15 / plant.Linear.DecayRate; left > 0;)
        {
            left -= ode.Step(y, allowed, left);
        }

        return y[^1];

        void Rate(ReadOnlySpan<double> point, Span<double> rate)
        {
            plant.Linear.Law.Input(point[..^1], input);
            rate[^1] = plant.Rate(point[..^1], input, rate[..^1]);
        }
    }

    private void AssertCostsAreLqrValues(ControlProblem problem)
    {
        double[][] starts = new DomainSampler(problem.Plant, 0).Starts(8);
        LoopRun[] runs = UnderLqr(problem, starts);

        Assert.All(runs, run => Assert.InRange(run.Steps, 1, 400));
        IEnumerable<double> values = starts.Select(start => problem.Plant.Linear.Law.Value(start));
        Errors.AtMost(1e-4, Errors.Relative(values, runs.Select(run => run.Cost)));
    }

    private LoopRun[] UnderLqr(ControlProblem problem, params double[][] starts) =>
        Under(problem, problem.Plant.Linear.Law.Input, starts);

    private LoopRun[] Under(ControlProblem problem, StateFunction policy, params double[][] starts)
    {
        LoopRun[] runs = LoopRunner.RunAll(new(problem.Plant, policy), starts, 1e-6, default);
        output.WriteLine(string.Join(", ", runs.Select(run => Invariant($"{run.Ending} after {run.Steps} steps"))));
        return runs;
    }
}
