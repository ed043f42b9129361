using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Verification;

namespace RkhsPi.Tests;

/// <summary>Failures that a few hundred runs miss, and which starts may be left out.</summary>
public class FalsifierTests
{
    // With this tolerance, only the runs can fail a value law.
    private static readonly VerificationOptions RunsAlone = new() { States = 100, Tolerance = 1e9, AcceptableLoss = 1e9 };

    [Theory]
    [InlineData("1e6")]
    [InlineData("50")]
    public void AnIdleLimitExcusesNothing(string limit)
    {
        string text = File.ReadAllText(Examples.Data("Faults/excused.toml")).Replace("1e6", limit);
        Solution solution = HjbSolver.Solve(Examples.Parse(text));
        Assert.False(solution.Succeeded);
        Assert.Contains("The state limits have no part in that", solution.Message);
        Errors.AtMost(0.05, solution.Verification.StableFraction);
    }

    // Every start of the crane is feasible. LQR breaks a limit from most of them, and the fitted law from none.
    [Fact]
    public void WhetherAStartIsLeftOutDoesNotDependOnTheLaw()
    {
        Controller fitted = Controller.Load(Examples.Data("version-2-crane.rkhs"));
        VerificationReport ofLqr = Verifier.Verify(fitted.Problem.Quadratic(), RunsAlone with { Runs = 256 });
        Assert.InRange(ofLqr.LostRuns, 150, 300);
        Assert.Equal(0, ofLqr.UnsavableStarts);
        Assert.Equal(0, Verifier.Verify(fitted, new() { Runs = 256 }).UnsavableStarts);
    }

    // Near one point of the domain the second state comes to rest, away from the paths of all other starts.
    [Fact]
    public void ARareFailureIsFound()
    {
        const string Bump = "exp(-((x1 - 0.9)^2 + (x2 - 0.6)^2)/4e-4)";
        Controller law =
            Plants.Of([$"u + 30*(0.9 - x1)*{Bump} + 0.9*{Bump}", $"-x2 + (0.6 + 30*(0.6 - x2))*{Bump}"]).Quadratic();
        Assert.Empty(Verifier.Verify(law, RunsAlone with { Runs = 16 }).Failures);
        Assert.Contains("sticks at x1 = 0.9", Verifier.Verify(law, RunsAlone).Failures[0]);
    }

    // The runs pass their limit beyond a plane, by their distance from it.
    [Fact]
    public void BisectionEndsJustBeyondTheEdgeOfALimit()
    {
        const double Wanted = 0.01;
        static LoopRun RunFrom(Start start) => new(RunEnding.Arrived, 1, 1, []) { LimitExcess = start.State.Sum() - 1 };
        Start[] starts = new StartSampler(Plants.Of(["x2", "x3", "u"]).Plant, 0).Boundary(400);
        Trial[] sampled = Trial.Of(starts, Origin.Sampled, starts.Select(RunFrom));
        (Trial[] edge, Trial[] failed) = LimitEdge.From(sampled, 30, Wanted, some => [.. some.Select(RunFrom)]);
        Assert.InRange(edge.Length, 25, 30);
        Assert.NotEmpty(failed);
        Assert.All(failed, trial => Assert.InRange(trial.Run.LimitExcess, Limit.Tolerance, Wanted));
        Assert.All(edge, trial => Assert.InRange(trial.Start.State.Sum() - 1, Wanted, Wanted + 0.07));
    }

    // A mass that brakes fully stops at x1 + x2²/4. The runs do just that, except where the idle states are near 0.6. In the
    // second case they waste 2% of the limit there, but never pass it by more than 0.5% where they need not.
    [Theory]
    [InlineData(0.1, 6, 1)]
    [InlineData(0.02, 3, 0.005)]
    public void TheSearchAlongTheEdgeOfALimitFindsWhereItCouldBeKept(double mostWaste, double narrowness, double mostExcess)
    {
        Plant plant = Plants.Of(["x2", "u", "-x3", "-x4", "-x5"], more: "limits = { u = [-2, 2], x1 = [-inf, 1] }").Plant;
        static double Least(Start start) => start.State[0] + Math.Pow(Math.Max(start.State[1], 0), 2) / 4 - 1;
        double Waste(Start start) => mostWaste * Math.Exp(-narrowness * start.State[2..].Sum(x => (x - 0.6) * (x - 0.6)));
        double Excess(Start start) => Math.Max(Least(start), Math.Min(Least(start) + Waste(start), mostExcess));
        LoopRun RunFrom(Start start) => new(RunEnding.Arrived, 1, 1, []) { LimitExcess = Excess(start), LimitTime = 0.5 };
        LoopRun[] Run(Start[] starts) => [.. starts.Select(RunFrom)];
        static bool IsLost(Trial trial) =>
            !trial.Run.Succeeded && Least(trial.Start) < 0 && trial.Run.LimitExcess > Least(trial.Start) + Trial.MarginalShare;

        Start[] starts = new StartSampler(plant, 0).Boundary(1000);
        Trial[] sampled = Trial.Of(starts, Origin.Sampled, Run(starts));
        FeasibilitySearch feasibility = new(new(plant), ControlLaw.Lqr, seed: 0, CancellationToken.None);
        Assert.InRange(LimitEdge.From(sampled, 64, Trial.MarginalShare, Run).Beyond.Count(IsLost), 0, 3);
        Assert.InRange(new WeakEdgeSearch(Run, feasibility, seed: 0).From(sampled, 64).Count(IsLost), 20, 200);
    }

    // The runs fail on a millionth of the domain, and cost more the nearer they start to that.
    [Fact]
    public void TheSearchClimbsToAFailureThatNoSampleMeets()
    {
        Plant plant = Plants.Of(["x2", "x3", "u"]).Plant;
        static LoopRun RunFrom(Start start)
        {
            double distance = start.State.Max(x => Math.Abs(x - 0.7));
            return new(distance < 0.01 ? RunEnding.Escaped : RunEnding.Arrived, 1 / distance, 1 / distance, []);
        }

        Start[] uniform = new StartSampler(plant, 0).Uniform(20_000);
        Trial[] sampled = Trial.Of(uniform, Origin.Uniform, uniform.Select(RunFrom));
        WorstCaseSearch search = new(starts => [.. starts.Select(RunFrom)], extent: 1, seed: 0);
        Assert.All(sampled, trial => Assert.True(trial.Run.Succeeded));
        Assert.Contains(search.From(sampled, 5000), trial => !trial.Run.Succeeded);
    }

    // The cost jumps at a radius of 0.5, and the runs fail in a sliver there.
    [Fact]
    public void BisectionFindsAFailureOnTheEdgeBetweenTwoRoutes()
    {
        Plant plant = Plants.Of(["x2", "u"]).Plant;
        LoopRun RunFrom(Start start)
        {
            double beyond = Math.Sqrt(start.State.Sum(x => x * x)) - 0.5;
            double cost = plant.Linear.Law.Value(start.State) * (beyond > 0 ? 3 : 1);
            return new(Math.Abs(beyond) < 2e-5 ? RunEnding.Escaped : RunEnding.Arrived, cost, 1, []);
        }

        LoopRun[] Run(Start[] starts) => [.. starts.Select(RunFrom)];
        Start[] uniform = new StartSampler(plant, 0).Uniform(500);
        Trial[] sampled = Trial.Of(uniform, Origin.Uniform, Run(uniform));
        Assert.All(sampled, trial => Assert.True(trial.Run.Succeeded));
        Assert.Contains(new EdgeTracker(0).From(sampled, 16, Run, Run), trial => !trial.Run.Succeeded);
    }

    // It dives into gimbal lock from some corners.
    [Fact]
    [Trait("Category", "Slow")]
    public void AQuadrotorThatFailsRarelyIsNotVerified() => ALawThatFailsRarelyIsNotVerified("quadrotor", "runs away");

    // Such a law passes 256 runs.
    [Theory]
    [InlineData("end-stops", "break a limit that can be kept")]
    public void ALawThatFailsRarelyIsNotVerified(string name, string fault) =>
        Assert.Contains(fault, Verifier.Verify(Controller.Load(Examples.Data($"version-2-{name}.rkhs"))).Failures[0]);

    [Fact]
    public void ANarrowUnstableBandOfAParameterIsFound()
    {
        Solution solution = HjbSolver.Solve(Plants.Fault("unstable-band"));
        Assert.Contains("unstable at the set-point with target = 1.20", solution.Message);
        Assert.DoesNotContain("max_centers", solution.Message);
    }

    // At the upper corner x' = 2u, and LQR's gain is one.
    [Fact]
    public void CornersThatPrintAlikeAreToldApart() =>
        Assert.Equal(Math.PI / 4, HjbSolver.Solve(Plants.Fault("near-corners")).Verification.Margins!.Delay, 1e-3);

    [Fact]
    public void ParametersAreChangedUnderWayAndAtRest()
    {
        Trial[] changes =
            [.. HardPlants.Solved("servo").Verification.Trials.Where(trial => trial.Origin == Origin.ParameterChange)];
        Assert.Contains(changes, trial => !trial.Start.IsInDomain);
        Assert.Contains(
            changes, trial => trial.Start.State[1] == 0 && trial.Start.State[0] != trial.Start.Plant.Setpoint[0]);
    }

    // Under u = −x, the plant x' = x³ + u costs −log(1 − x²).
    [Fact]
    public void TheWorstRatioComesWithItsStart()
    {
        VerificationReport report = Verifier.Verify(Plants.Of(["x1^3 + u"], 0.95).Quadratic(), RunsAlone with { Runs = 64 });
        double x = Assert.Single(report.WorstStart);
        double least = (x * x * x * x + x * x * Math.Sqrt(x * x * x * x + 1) + Math.Asinh(x * x)) / 2;
        Assert.Equal(-Math.Log(1 - x * x) / least, report.WorstCostRatio!.Value, 0.01);
        Assert.True(report.WorstCostRatio > report.CostRatioToOptimal);
    }
}
