using RkhsPi.ValueFit;

namespace RkhsPi.Tests;

/// <summary>Each rule by which two fits are compared, in a case where the later rules would say the opposite.</summary>
public class FitJudgeTests
{
    private static readonly Solution Small = HjbSolver.Solve(Models.VanDerPol(), new() { MaxCenters = 20 });
    private static readonly Fit Sound = new(Small.Controller, [.. Small.Rounds], LostShare: 0, Mismatch: 1e-3);

    [Fact]
    public void AFalseSolutionNeverWins()
    {
        Fit poor = Sound with { LostShare = 1 };
        Assert.False(FitJudge.Beats(Sound, double.PositiveInfinity, poor, 1));
    }

    [Fact]
    public void FewerLostRunsBeatASmallerResidual()
    {
        Fit losing = Sound with { LostShare = 0.01 };
        Assert.True(FitJudge.Beats(Sound, 1e-2, losing, 1e-6));
        Assert.False(FitJudge.Beats(losing, 1e-6, Sound, 1e-2));
    }

    [Fact]
    public void ASoundFitBeatsASmallerResidual()
    {
        Assert.True(FitJudge.Beats(Sound, 1e-2, Sound with { Mismatch = 0.1 }, 1e-6));
        Assert.False(FitJudge.Beats(Sound, 1e-2, Sound with { Mismatch = 0.01 }, 1e-6));
    }
}
