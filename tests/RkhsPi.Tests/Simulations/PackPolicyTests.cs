using RkhsPi.Feedback;
using RkhsPi.Numerics;
using RkhsPi.PolicyFit;
using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.Tests;

public class PackPolicyTests
{
    [Theory]
    [InlineData(0)]
    [InlineData(45)]
    public void EightLanesGetTheInputsOfTheControllerInAndBeyondItsRegion(int centers)
    {
        Plant plant = Examples.Parse(Specimens.EveryFeature).Plant;
        BatchedPlant batched = new(plant);
        Controller random = Specimens.RandomPolicy(plant.Problem, centers);
        PolicyTables tables = random.PolicyLaw!.Tables with { Barriers = [], Filter = FilterDesign.For(batched)?.Model };
        Controller controller = new(plant, tables, random.Lqr, random.Region);
        ControlLaw law = ControlLaw.Of(controller);
        Assert.NotNull(law.Policy);

        PackLoop loop = batched.Create().Loop;
        HashSet<ControlStatus> statuses = [];
        IEnumerable<Start> all = new StartSampler(plant, 1).Uniform(160).Select((start, k) => start.Scaled(k % 5 * 0.7));
        foreach (Start[] starts in all.Chunk(Packs.Lanes))
        {
            loop.Begin(starts);
            loop.Ask(law);
            foreach ((int lane, Start start) in starts.Index())
            {
                double[] expected = new double[plant.M];
                statuses.Add(controller.EvaluateAt(start.State, start.Plant.Parameters, expected));
                Assert.All(expected, (input, j) => Assert.Equal(input, loop.Input[j][lane], 1e-5));
            }
        }

        Assert.Superset(new HashSet<ControlStatus> { ControlStatus.Ok, ControlStatus.Saturated, ControlStatus.LqrFallback }, statuses);
    }
}
