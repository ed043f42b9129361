using RkhsPi.Fitting;
using RkhsPi.ValueFit;
using RkhsPi.Verification;

namespace RkhsPi.Tests;

public class ValueFitterTests
{
    private const string Cubic = """
        states = ["x"]
        inputs = ["u"]
        dynamics = { x = "x^3 + u" }
        cost = { Q = 1, R = 1 }
        domain = { x = [-2, 2] }
        """;

    [Fact]
    public void TheFirstLookIsOneSmallRoundAndFinishingImprovesOnIt()
    {
        ValueFitter fitter = Fitter(Models.VanDerPol(), new());
        FitQuality first = fitter.LookFirst();
        Assert.InRange(first.Residual, 1e-8, 1e-4);
        Assert.True(fitter.Best.IsLqr);

        Assert.Equal(0, fitter.Stabilize().LostShare);
        Assert.Single(fitter.Best.Rounds);

        Assert.Equal(StopReason.ToleranceReached, fitter.Finish());
        Errors.AtMost(1e-8, Examples.Error(fitter.Best.Controller, "van-der-pol").Value);
    }

    [Fact]
    public void TheFirstLookReportsLostRunsWithoutPayingForThem()
    {
        ValueFitter fitter = Fitter(Examples.Parse(Cubic), new());
        Assert.True(fitter.LookFirst().LqrLostShare > 0);
        Assert.True(fitter.Best.IsLqr);
        Assert.Equal(0, fitter.Stabilize().LostShare);
    }

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(3)]
    public void TheDomainGrowsToItsFullSizeOnAnySeed(int seed)
    {
        // The optimal input is −x³ − x √(x⁴ + 1).
        ValueFitter fitter = Fitter(Examples.Parse(Cubic), new() { Seed = seed });
        fitter.Finish();
        Assert.Equal(-8 - 2 * Math.Sqrt(17), fitter.Best.Controller.At(2).Input[0], 1e-3);
    }

    [Fact]
    public void ATrapFarSmallerThanTheDomainIsFitted()
    {
        // The optimal input for x' = f + u with the cost x² + u² is −f − √(f² + x²), for positive x.
        ValueFitter fitter = Fitter(Plants.Fault("trap"), new());
        fitter.Finish();
        double drift = 4 / Math.E;
        Assert.Equal(0, fitter.Best.LostShare);
        Assert.Equal(-drift - Math.Sqrt(drift * drift + 1), fitter.Best.Controller.At(1).Input[0], 0.3);
    }

    [Fact]
    public void AFitForSinglePrecisionKeepsItsRoundingErrorsSmall()
    {
        Problems.Plant plant = Examples.Problem("van-der-pol-limited").Plant;
        ValueFitter fitter = new(new(plant, new(), new(), null, CancellationToken.None) { ForSinglePrecision = true });
        fitter.Finish();
        Controller controller = fitter.Best.Controller;
        Errors.AtMost(4e-3, new RoundingErrors(controller, single: true).Relative);
    }

    [Fact]
    public void TheBestFitOutlivesACancellation()
    {
        using CancellationTokenSource source = new();
        ValueFitter fitter = new(new(Models.VanDerPol().Plant, new(), new(), null, source.Token));
        fitter.Stabilize();
        source.Cancel();
        Assert.ThrowsAny<OperationCanceledException>(() => fitter.Finish());
        Errors.AtMost(1e-4, Examples.Error(fitter.Best.Controller, "van-der-pol").Value);
    }

    [Theory]
    [InlineData("trajectories")]
    [InlineData("search")]
    [InlineData("iteration")]
    [InlineData("polish")]
    public void EveryPhaseReportsAndNoticesACancellation(string phase)
    {
        using CancelInPhase canceller = new(phase);
        ValueFitter fitter = new(new(Examples.Problem("pendulum").Plant, new(), new(), canceller, canceller.Token));
        Assert.ThrowsAny<OperationCanceledException>(() => fitter.Finish());
        Assert.Equal(0, canceller.LaterReports);
    }

    [Fact]
    public void GoingOnBeyondTheToleranceEndsForAnotherReason()
    {
        ValueFitter fitter = Fitter(Examples.Problem("spiral"), new() { Tolerance = 1e-3, MaxCenters = 80 });
        Assert.Equal(StopReason.ToleranceReached, fitter.Finish());
        Assert.NotEqual(StopReason.ToleranceReached, fitter.FinishBeyondTolerance());
    }

    [Fact]
    public void ABudgetIsCalledSpentOnlyIfItIs()
    {
        ValueFitter fitter = Fitter(Models.VanDerPol(), new() { MaxCenters = 30 });
        Assert.Equal(StopReason.BudgetSpent, fitter.Finish());
        Assert.Equal(30, fitter.Best.CenterCount);

        // This kernel is so flat that it tells only a few candidates apart.
        ValueFitter flat = Fitter(Models.VanDerPol(), new() { Profile = KernelProfile.Gaussian, Gamma = 1e-3 });
        Assert.Equal(StopReason.NoMoreGain, flat.Finish());
    }

    private static ValueFitter Fitter(ControlProblem problem, SolverOptions options) =>
        new(new SynthesisContext(problem.Plant, options, new(), null, CancellationToken.None));

    private sealed class CancelInPhase(string phase) : CancellationTokenSource, IProgress<SolveProgress>
    {
        public int LaterReports { get; private set; }

        public void Report(SolveProgress value)
        {
            if (IsCancellationRequested)
            {
                LaterReports++;
            }
            else if (value.Phase == phase)
            {
                Cancel();
            }
        }
    }
}
