using RkhsPi.Benchmarks;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Trajectories;

namespace RkhsPi.Tests;

public class LimitedPlantTests
{
    [Theory]
    [InlineData(0)]
    [InlineData(1)]
    [InlineData(3)]
    [InlineData(5)]
    public void TheOptimizerFindsTheConvexOptimum(int seed)
    {
        LinearPlant linear = LinearPlant.Draw(seed);
        Plant plant = Examples.Parse(linear.Text()).Plant;
        ConvexSolver convex = new(linear);
        Start[] starts = [.. new StartSampler(plant, 1).Uniform(8).Where(start => convex.LeastCost(start.State, 0.03) is not null)];
        OptimalTrajectory[] found = new TrajectorySearch(plant).Solve(starts, new() { FromScratch = true, Margin = 0.002 }, default);
        Assert.NotEmpty(starts);
        Assert.All(found, trajectory => Assert.True(trajectory.IsFeasible));
        Assert.Equal(1, found.Sum(each => each.Cost) / starts.Sum(start => convex.LeastCost(start.State, 0)!.Value), 0.01);
    }

    // At rest the power does not depend on the force, so a penalty at the nodes alone cannot keep it.
    [Fact]
    public void ATrajectoryKeepsALimitOnStatesAndInputsBetweenItsNodes()
    {
        Plant plant = HardPlants.Problem("further/hoist").Plant;
        SearchPlan plan = new() { FromScratch = true, Margin = 0.005 };
        Assert.True(new TrajectorySearch(plant).Solve([new Start(plant, [-4, 0])], plan, default)[0].IsFeasible);
    }

    // The loop is slow, but braking is not. With u = −1 − x2, the mass stops within x2 − ln(1 + x2).
    [Theory]
    [InlineData(1, 0.03)]
    [InlineData(2, 0.08)]
    public void ATrajectoryCanRideALimitOnStatesAndInputs(double speed, double room)
    {
        const string More = "limits = { u = [-4, 4], 'u + x2' = [-1, 1], x1 = [-1, 1] }";
        Plant plant = Plants.Of(["x2", "u"], halfWidth: 2, inputWeight: 100, more: More).Plant;
        double last = 1 - speed + Math.Log(1 + speed);
        Start[] starts = [new(plant, [last - room, speed]), new(plant, [last + 0.01, speed])];
        OptimalTrajectory[] found = new TrajectorySearch(plant).Solve(starts, SearchPlan.ForFeasibility(ControlLaw.Lqr, 0), default);
        Assert.Equal([true, false], found.Select(each => each.IsFeasible));
    }

    // The input reaches x1 through two states, and first moves it the wrong way.
    [Fact]
    public void ARemoteLimitWithAnInverseResponseIsLeftToTheLaw()
    {
        ControlProblem problem = Plants.Of(["9*x2 - x3 - x1", "x3 - x2", "4*(u - x3)"], more: "limits = { u = [-2, 2], x1 = [-2, 2] }");
        Assert.Empty(Specimens.FilteredLqr(problem).PolicyLaw!.Tables.Filter!.Tables.Constraints);
    }

    [Fact]
    public void ASpeedThatMayNotReverseImpliesALimitOnItsPosition()
    {
        Plant plant = Plants.Fault("no-reverse").Plant;
        Limit implied = Assert.Single(plant.Limits.All, limit => limit.IsImplied);
        Assert.Equal(0.25, plant.Limits.Values([0.25, 0.5], [0])[^1], 1e-9);
        Assert.Contains("v >= 0", implied.Label);

        // A spring brings the position back by itself.
        Plant leaky = Plants.Of(["x2 - x1", "u"], more: "limits = { x2 = [0, 1] }").Plant;
        Assert.DoesNotContain(leaky.Limits.All, limit => limit.IsImplied);
    }

    // The mass needs v²/2 to stop, so 1/36 of the domain cannot.
    [Fact]
    [Trait("Category", "Slow")]
    public void ASetpointOnALimitIsReachedWithoutReversing()
    {
        Solution solution = HjbSolver.Solve(Plants.Fault("no-reverse"));
        Assert.True(solution.Succeeded, solution.Message);
        Assert.Equal(1 - 1.0 / 36, solution.Verification.FeasibleFraction!.Value, 0.006);

        Plant plant = solution.Controller.Plant;
        PackLoop loop = new BatchedPlant(plant).Create().Loop;
        double[] state = [-0.6, 1];
        double[] input = [0];
        for (int sample = 0; sample < 400; sample++)
        {
            solution.Controller.Evaluate(state, input);
            state = loop.Hold(new Start(plant, state), input, 0.05, 1);
            Assert.InRange(state[1], -5e-4, 1);
        }

        Assert.Equal(0, state[0], 3e-3);
    }

    [Fact]
    [Trait("Category", "Slow")]
    public void FrictionIsVerified()
    {
        Solution solution = HjbSolver.Solve(Plants.Fault("friction"), new() { MaxCenters = 32 });
        Assert.True(solution.Succeeded, solution.Message);
        Assert.InRange(solution.Verification.CostRatioToLqr!.Value, 0, 0.98);
    }
}
