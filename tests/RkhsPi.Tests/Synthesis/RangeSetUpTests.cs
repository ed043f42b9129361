using RkhsPi.Fitting;
using RkhsPi.Problems;
using RkhsPi.Storage;
using RkhsPi.Synthesis;

namespace RkhsPi.Tests;

public class RangeSetUpTests
{
    private const string Range = "parameters = { k = 1, c = 1 }\nruntime = { k = [0.5, 2], c = [0.5, 2] }";

    private readonly ControlProblem problem = Plants.Of(["x2", "u - k*x1 - c*x2"], more: Range);

    [Fact]
    public void ASolveLinearizesEachProbeOnceAndKeepsNone()
    {
        Plant plant = problem.Plant;
        double[] corner = ParameterRange.Probes(problem)[0];
        using (RangeSetUp setUp = new(Context(default)))
        {
            setUp.Run();
            Assert.Same(plant.At(corner).Linear, plant.At(corner).Linear);
        }

        Assert.Empty(plant.Prepared);
    }

    [Fact]
    public void CancellingEndsTheSetUp()
    {
        using RangeSetUp setUp = new(Context(new CancellationToken(canceled: true)));
        Assert.Throws<OperationCanceledException>(setUp.Run);
    }

    [Fact]
    public void ATimeLimitThatEndsItLeavesTheNominalLqrLawUnverified()
    {
        Solution solution = HjbSolver.Solve(problem, new() { TimeLimit = TimeSpan.FromTicks(1) });
        Assert.Equal(SolveStatus.Failed, solution.Status);
        Assert.Contains("time limit", solution.Message);

        Controller saved = ControllerFile.Decode(ControllerFile.Encode(solution.UnverifiedController), null);
        double[,] gain = problem.Linearize().Gain;
        Assert.Equal(-0.5 * gain[0, 0] + 0.2 * gain[0, 1], saved.At(0.5, -0.2).Input[0], 1e-12);
    }

    private SynthesisContext Context(CancellationToken cancellation) => new(problem.Plant, new(), new(), null, cancellation);
}
