using RkhsPi.Fitting;
using RkhsPi.PolicyFit;
using RkhsPi.Support;
using RkhsPi.Trajectories;

namespace RkhsPi.Tests;

public class DrillTests
{
    [Fact]
    public void DrillsShareAFifthOfTheDrawsHoweverSmallTheyAre()
    {
        const int Draws = 100_000;
        ControlProblem problem = Plants.Integrators(2);
        SynthesisContext context = new(problem.Plant, new SolverOptions(), new PhaseClock(), null, default);
        TrainingData data = new(context, new TrajectorySearch(problem.Plant), seconds: 0.05);
        Random random = new(1);
        int ordinary = data.Blocks.BlockCount;
        data.Blocks.AddDrill(data.Kept[..1], random);
        data.Blocks.AddDrill([], random);
        data.Blocks.AddDrill(data.Kept[..2], random);

        int[] drawn = [.. Enumerable.Range(0, Draws).Select(_ => data.Blocks.Draw(random))];

        double ofEachBlock = 0.8 / (ordinary + 2);
        Assert.Equal(ofEachBlock + 0.1, drawn.Count(block => block == ordinary) / (double)Draws, 0.005);
        Assert.Equal(ofEachBlock + 0.1, drawn.Count(block => block == ordinary + 1) / (double)Draws, 0.005);
        Assert.Equal(ordinary + 2, drawn.Distinct().Count());
    }
}
