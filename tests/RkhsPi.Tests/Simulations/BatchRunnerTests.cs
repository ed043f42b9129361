using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.Tests;

public class BatchRunnerTests
{
    // Under a force of −1, a mass that sets off from zero at the speed v turns at v²/2, whenever the samples fall.
    [Theory]
    [InlineData(1.01)]
    [InlineData(1.03)]
    [InlineData(1.07)]
    public void ALimitsPeakIsFoundBetweenTheSteps(double speed)
    {
        Plant plant = Plants.Of(["x2", "u"], more: "sample_time = 0.1\nlimits = { x1 = [-inf, 0.5] }").Plant;
        ControlLaw brake = new((_, _, input) => input[0] = -1);
        LoopRun run = new BatchRunner(new BatchedPlant(plant)).Run(brake, [new Start(plant, [0, speed])], mostTime: 3, default)[0];
        Assert.Equal(speed * speed - 1, run.LimitExcess, 1e-12);
    }
}
