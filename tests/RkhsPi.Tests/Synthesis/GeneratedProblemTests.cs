using RkhsPi.Benchmarks;

namespace RkhsPi.Tests;

public class GeneratedProblemTests
{
    [Theory]
    [InlineData("None")]
    [InlineData("Stiff")]
    [InlineData("LightlyDamped")]
    [InlineData("Ringing")]
    [InlineData("Limited")]
    [InlineData("Overshooting")]
    [Trait("Category", "Slow")]
    public void TheFirstSmallProblemOfEachKindIsSolved(string hardship)
    {
        GeneratedTrial trial = GeneratedTrial.Run(FirstSeed(hardship), new() { MaxCenters = 200 });

        Assert.True(trial.Solution.Succeeded, trial.Solution.Message);
        Errors.AtMost(1e-2, trial.Judgement.ValueError);
        Errors.AtMost(1e-3, trial.Judgement.CostRatio - 1);
    }

    [Theory]
    [InlineData("None")]
    [InlineData("Limited")]
    public void TheKnownValueIsWhatPontryaginsConditionsGive(string hardship)
    {
        GeneratedProblem generated = new(FirstSeed(hardship));
        double[] corner = [.. generated.Problem.Domain.Upper];
        double byPontryagin = OpenLoopSolver.Solve(generated.Problem, corner).Value;
        Errors.AtMost(1e-5, Errors.Relative([generated.Value(corner)], [byPontryagin]));
    }

    [Fact]
    public void TheJudgementSeesASpoiltController()
    {
        GeneratedTrial trial = GeneratedTrial.Run(FirstSeed("None"), new() { MaxCenters = 200 });
        Judgement spoilt = Judgement.Of(trial.Generated, trial.Solution.Controller.Perturbed(0.1));

        Assert.False(trial.IsFalseSuccess);
        Assert.True((trial with { Judgement = spoilt }).IsFalseSuccess);
    }

    private static int FirstSeed(string hardship) => Enumerable.Range(0, 1000).First(seed =>
    {
        GeneratedProblem generated = new(seed);
        return generated.Hardship == Enum.Parse<Hardship>(hardship) && generated.Problem.StateCount is 2 or 3;
    });
}
