using RkhsPi.Feedback;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Storage;
using RkhsPi.Trajectories;
using RkhsPi.Verification;

namespace RkhsPi.Tests;

/// <summary>One verdict serves a solve, a verification and an export, and says what it did not measure.</summary>
public class AcceptanceTests
{
    private static Controller Crane => Controller.Load(Examples.Data("version-2-crane.rkhs"));

    [Fact]
    public void AVerifiedControllerHasPassedEveryCheckOnTheWholeDomain()
    {
        VerificationReport report = HardPlants.Solved("servo").Verification;
        Assert.Equal(
            ["model", "stability", "rounding", "arrival", "search", "cost"], report.Checks.Select(check => check.Name));
        Assert.All(report.Checks, check => Assert.Equal(CheckOutcome.Passed, check.Outcome));
        Assert.StartsWith("Verified on 100% of the domain, in 20000 closed-loop runs", HardPlants.Solved("servo").Message);
    }

    [Fact]
    public void FewerRunsAreSaid()
    {
        VerificationReport report = Verifier.Verify(Plants.Of(["u"]).Quadratic(), new() { Runs = 16 });
        Assert.Equal(CheckOutcome.NotMeasured, report.Checks.Single(check => check.Name == "search").Outcome);
        Assert.Contains("16 were made", Assert.Single(report.Notes));
    }

    // The law is sound, and would pass on fresh evidence or after a refit.
    [Theory]
    [InlineData("--json")]
    [InlineData("--float")]
    [InlineData("--max-loss=0.1")]
    public void NothingThatWasSavedByForceIsExported(string option)
    {
        using Scratch scratch = new();
        Tool solve = Tool.Run("solve", Checkout.Example("toy"), "--time-limit", "1e-3", "--force", "-o", scratch["a.rkhs"]);
        Tool export = Tool.Run("export", scratch["a.rkhs"], "--c", scratch["c"], option);
        Assert.Equal((1, 1), (solve.Exit, export.Exit));
        Assert.Contains("The solve that made this controller failed", export.Error);
        Assert.False(Directory.Exists(scratch["c"]));
    }

    [Fact]
    public void ARecordedStartIsTriedInEveryVerification()
    {
        Controller recorded = Plants.Of(["x2", "u"]).Quadratic().WithSettings(null, new SolveRecord([], [[0.25, 0.75]]));
        Controller loaded = ControllerFile.Decode(ControllerFile.Encode(recorded), null);
        Trial tried =
            Verifier.Verify(loaded, new() { Runs = 8 }).Trials.Single(trial => trial.Origin == Origin.FailedBefore);
        Assert.Equal([0.25, 0.75], tried.Start.State);
    }

    [Fact]
    public void SinglePrecisionIsRefusedWhereItCannotHoldTheSetpoint()
    {
        using Scratch scratch = new();
        Controller controller = HjbSolver.Solve(Plants.Fault("far-float")).Controller;
        ExportResult result = CExporter.Export(controller, scratch.Folder, new() { SinglePrecision = true });
        Assert.Contains("In single precision", Assert.Single(result.Verification.Failures));
        Assert.Empty(result.Files);
    }

    [Fact]
    [Trait("Category", "Slow")]
    public void ASmallerLawKeepsTheLimitsAndHasItsLoss()
    {
        using Scratch scratch = new();
        ExportResult result = CExporter.Export(Crane, scratch.Folder, new() { MaxCenters = 152 });
        Assert.True(result.Succeeded, string.Join(" ", result.Verification.Failures));
        Assert.InRange(result.CostLoss!.Value, -0.02, 0.02);
        double[][] starts = new DomainSampler(Crane.Plant, 99).Starts(3000);
        LoopRun[] runs = LoopRunner.RunAll(Loop.Of(result.Controller, result.Controller.Plant), starts, 1e-5, default);
        Assert.All(runs, run => Assert.True(run.Succeeded));
    }

    [Fact]
    public void AControllerForDynamicsThatDoNotRepeatFails() =>
        Assert.Contains(
            "theta", Verifier.Verify(Plants.Fault("cable").Quadratic(), new() { Runs = 4 }).Checks[0].Findings[0]);

    [Fact]
    [Trait("Category", "Slow")]
    public void TheToleratedSampleTimeKeepsTheLimits()
    {
        double tolerated = Verifier.Verify(Crane, new() { Runs = 4000 }).ToleratedSampleTime!.Value;
        Assert.Empty(Verifier.Verify(Crane, new() { Runs = 2000, Seed = 5, Period = tolerated }).Failures);
        Tool slower = Tool.Run("verify", Examples.Data("version-2-crane.rkhs"), "--period", "0.052", "--runs", "2000");
        Assert.Equal(1, slower.Exit);
        Assert.Contains("break a limit", slower.Error);
    }

    [Theory]
    [InlineData(true, 1.0, -0.1, true)]
    [InlineData(false, 1.0, -0.1, false)]
    [InlineData(true, 1.0, 0.05, false)]
    [InlineData(true, 3.0, -0.1, false)]
    public void AFailedSearchGivesNoCostRatio(bool arrives, double cost, double excess, bool counts)
    {
        Trial trial = new(new Start(Plants.Of(["u"]).Plant, [1]), Origin.Uniform, new(RunEnding.Arrived, 1.5, 1, []));
        Assert.Equal(counts, (trial with { Optimal = new(arrives, cost, excess, 1) }).HasLeastCost);
    }

    // The best trajectory comes within 0.2% of the lower limit, and stays 30% inside the upper one.
    [Theory]
    [InlineData(0, 0.005, false)]
    [InlineData(0, 0.02, true)]
    [InlineData(1, 0.005, true)]
    public void ATightLimitExcusesOnlyASmallBreakOfItself(int limit, double excess, bool isLost)
    {
        Plant plant = Plants.Of(["u"], more: "limits = { x1 = [-2, 2] }").Plant;
        LoopRun run = new(RunEnding.Arrived, 1, 1, []) { LimitExcess = excess, NearestLimit = limit };
        OptimalTrajectory best = new(true, 1, -0.002, 1) { Excesses = [-0.002, -0.3] };
        Assert.Equal(isLost, new Trial(new Start(plant, [0.5]), Origin.Uniform, run) { Optimal = best }.IsLost);
    }

    // The start lies on the speed's upper limit. Its best trajectory may have to stay there to keep the position's lower one.
    [Theory]
    [InlineData(-0.025, 0.005, true)]
    [InlineData(-0.002, 0.005, false)]
    [InlineData(-0.002, 0.02, true)]
    public void AStartOnALimitExcusesASmallBreakOnlyIfAnotherLimitIsTight(double ofPosition, double excess, bool isLost)
    {
        Plant plant = Plants.Of(["x2", "u"], more: "limits = { x1 = [-2, 2], x2 = [-1, 1] }").Plant;
        LoopRun run = new(RunEnding.Arrived, 1, 1, []) { LimitExcess = excess, NearestLimit = 3 };
        OptimalTrajectory best = new(true, 1, 0, 1) { Excesses = [ofPosition, -0.5, -0.5, 0] };
        Assert.Equal(isLost, new Trial(new Start(plant, [0, 1]), Origin.Uniform, run) { Optimal = best }.IsLost);
    }

    // The record is taken as proof that a start can keep its limits.
    [Theory]
    [InlineData(0.5, true, true)]
    [InlineData(0.5, false, false)]
    [InlineData(-0.5, false, true)]
    public void ABreakOfALimitIsRecordedOnlyIfItsStartIsKnownToBeFeasible(double excess, bool isKnown, bool expected)
    {
        LoopRun run = new(RunEnding.Undecided, double.PositiveInfinity, 1, []) { LimitExcess = excess };
        Trial trial = new(new Start(Plants.Of(["u"]).Plant, [0.5]), Origin.Uniform, run)
        {
            Feasibility = isKnown ? Feasibility.Feasible : Feasibility.Unknown,
        };
        Assert.Equal((true, expected), (trial.IsLost, trial.IsRecorded));
    }

    [Fact]
    public void ARunFromNearTheSetpointMustKeepTheLimitsToo()
    {
        Plant plant = Plants.Of(["u"], more: "limits = { x1 = [-2, 2] }").Plant;
        LoopRun sound = new(RunEnding.Arrived, 1, 1, []);
        Trial[] trials =
        [
            new(new Start(plant, [1]), Origin.Uniform, sound),
            new(new Start(plant, [0.01]), Origin.NearSetpoint, sound with { LimitExcess = 0.02 }),
        ];
        string failure = Assert.Single(new RunChecks(plant, trials, VerificationReport.Empty).LimitFailures());
        Assert.Contains("near the set-point, at x1 = 0.01, passes x1 >= -2 by 2%", failure);
    }
}
