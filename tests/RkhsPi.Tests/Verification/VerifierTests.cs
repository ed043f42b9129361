using RkhsPi.Verification;
using Xunit.Abstractions;

namespace RkhsPi.Tests;

public class VerifierTests(ITestOutputHelper output)
{
    [Theory]
    [MemberData(nameof(Examples.Names), MemberType = typeof(Examples))]
    public void EveryExamplePassesAndCostsNoMoreThanLqr(string name)
    {
        VerificationReport report = Verifier.Verify(Examples.Solved(name), new() { ReferenceSolutions = 4 });
        output.WriteLine(Invariant($"Over LQR {report.CostRatioToLqr:F4}, over least {report.CostRatioToOptimal:F4}"));

        Assert.Empty(report.Failures);
        Assert.InRange(report.CostRatioToLqr!.Value, 0.3, 1);
        Assert.InRange(report.CostRatioToOptimal!.Value, 1, 1.01);
        Assert.Equal(1, report.StableFraction);
        Assert.Equal(4, report.ReferenceSolutions);
    }

    [Fact]
    public void TheSublevelSetIsTheLargestInsideTheDomain()
    {
        VerificationReport report = Verifier.Verify(Models.TwoRoots().Quadratic());
        Assert.Equal(1 + Math.Sqrt(2), report.DecreasingLevel, 1e-3);
        Assert.Equal(Math.PI / 4, report.DecreasingFraction, 0.02);
    }

    [Theory]
    [InlineData("van-der-pol")]
    [InlineData("pendulum")]
    [InlineData("lorenz")]
    public void PerturbedWeightsFail(string name)
    {
        VerificationReport report = Verifier.Verify(Examples.Solved(name).Perturbed(1e-3), new() { Runs = 16 });
        Assert.Contains(report.Failures, failure => failure.Contains("HJB residual"));
    }

    [Fact]
    public void ASharpFeatureAtTheSetpointIsResolvedOrReported()
    {
        ControlProblem problem = ProblemFile.Load(Examples.Data("friction.toml")).Problem;
        Solution coarse = HjbSolver.Solve(problem, new() { MaxCenters = 100, Method = SolverMethod.Value });
        Assert.Contains(
            coarse.Notes.Append(coarse.Message), sentence => sentence.Contains("residual near the set-point"));

        double value =
            HjbSolver.Solve(problem, new() { Method = SolverMethod.Value }).Controller.At(0.005, -0.02).Value;
        Errors.AtMost(0.05, Errors.Relative([OpenLoopSolver.Solve(problem, [0.005, -0.02]).Value], [value]));
    }

    [Fact]
    public void AFalseSolutionFailsThoughItsResidualIsSmall()
    {
        ControlProblem spiral = Examples.Problem("spiral");
        PolicyIterationOptions unstableStart = new() { InitialPolicy = (x, u) => u[0] = x[0] };
        double[] centers = Candidates.Grid(spiral.Domain, 10).Points;
        Controller wrong =
            PolicyIteration.RunAt(spiral, new(KernelProfile.Gaussian, 1, 2), centers, unstableStart).Controller;
        VerificationReport report = Verifier.Verify(wrong, new() { Runs = 16 });

        Errors.AtMost(1e-2, report.HjbResidual);
        Assert.False(report.Verified);
        Assert.False(report.NonNegative);
        Assert.False(report.LocallyStable);
        Assert.Equal(0, report.StableFraction);
    }

    [Theory]
    [InlineData("overshoot", 0, 1, 1.7320508)]
    [InlineData("light-damping", 1, 0, 1414.21418)]
    public void LqrPassesWhereItIsOptimal(string name, double position, double speed, double value)
    {
        Controller controller = HjbSolver.Solve(Plants.Fault(name)).Controller;
        Assert.Equal(value, controller.At(position, speed).Value, 1e-7 * value);
    }

    [Fact]
    public void LqrPassesOnNineteenIntegratorsAndBesideAFastMode()
    {
        Assert.Empty(Verifier.Verify(Plants.Integrators(19).Quadratic(), new() { Runs = 8 }).Failures);
        Assert.Empty(Verifier.Verify(Plants.Of(["x2 + u", "-x2 + 1000*x3", "-1000*x2 - x3"]).Quadratic()).Failures);
    }

    [Fact]
    public void TheSolverEscapesTheTrapOrSaysThatItFailed()
    {
        Solution solution = HjbSolver.Solve(Plants.Fault("trap"));
        double end = Simulation.Run(solution.UnverifiedController, [5.0], new() { Duration = 100 }).Points[^1].State[0];
        Assert.True(!solution.Succeeded || Math.Abs(end) < 1e-9, solution.Message);
    }

    [Fact]
    public void ALawNearTheLeastCostPassesWhateverItsResidual()
    {
        // The gain 1.25 on an integrator misses the HJB equation by 22%, and costs 1.025 times the least.
        Controller controller = Plants.Of(["u"]).Quadratic(1.25);
        VerificationReport report = Verifier.Verify(controller);

        Assert.Empty(report.Failures);
        Assert.InRange(report.HjbResidual, 0.21, 0.23);
        Assert.Equal(1.025, report.CostRatioToOptimal!.Value, 1e-4);
        Assert.Contains(report.Notes, note => note.Contains("do not rely on its value function"));
        Assert.False(Verifier.Verify(controller, new() { Tolerance = 0.04 }).Verified);
        Assert.False(Verifier.Verify(Plants.Of(["u"]).Quadratic(1.45)).Verified);
    }

    [Fact]
    public void TheCostRatioMatchesAClosedForm()
    {
        // x' = x³ + u has the value whose slope is 2x³ + 2x √(x⁴ + 1).
        static double Least(double x) => (x * x * x * x + x * x * Math.Sqrt(x * x * x * x + 1) + Math.Asinh(x * x)) / 2;

        VerificationReport report = Verifier.Verify(Plants.Of(["x1^3 + u"], 0.95).Quadratic(), new() { Runs = 64 });
        Trial[] compared = [.. report.Trials.Where(trial => trial is { IsUniform: true, Optimal: not null })];
        double expected = compared.Sum(trial => trial.Run.Cost) / compared.Sum(trial => Least(trial.Start.State[0]));

        Assert.InRange(expected, 1.05, 2);
        Assert.Equal(expected, report.CostRatioToOptimal!.Value, 0.005);
    }

    [Theory]
    [InlineData(59, 59, 0.9505)]
    [InlineData(9, 10, 0.6058)]
    [InlineData(0, 10, 0)]
    public void TheConfidenceBoundIsClopperAndPearsons(int successes, int tries, double bound) =>
        Assert.Equal(bound, RunStatistics.LowerBound(successes, tries), 1e-4);

    [Fact]
    public void TheFeasibleShareMatchesTheBrakingDistance()
    {
        // With |u| ≤ 1/2, a start needs v² to stop, so the share ∫ v² dv / 2 = 1/6 cannot keep |x| ≤ 1.
        ControlProblem problem = Plants.Of(["x2", "u"], more: "limits = { x1 = [-1, 1], u = [-0.5, 0.5] }");
        VerificationReport report = Verifier.Verify(problem.Quadratic());

        Assert.Equal(5.0 / 6, report.FeasibleFraction!.Value, 0.08);
        Assert.All(report.Trials.Where(trial => trial.IsUniform), trial =>
        {
            double[] start = trial.Start.State;
            double stop = Math.Abs(start[0] + start[1] * Math.Abs(start[1]));
            Assert.True(Math.Abs(stop - 1) < 0.02 || trial.IsInfeasible == stop > 1, trial.Describe());
        });
    }

    [Theory]
    [InlineData(0.5)]
    [InlineData(1e-6)]
    public void AHeldInputCostsWhatItsClosedFormSays(double period)
    {
        // Holding u = −x on an integrator for T costs (2 − T + T²/3) / (2 − T) times x².
        ControlProblem problem = Plants.Of(["u"], more: Invariant($"sample_time = {period:E}"));
        Trial corner = Verifier.Verify(problem.Quadratic(1), new() { Runs = 8 }).Trials[0];
        Assert.Equal((2 - period + period * period / 3) / (2 - period), corner.Run.Cost, 1e-5);
    }

    [Theory]
    [InlineData(0.3)]
    [InlineData(1.4)]
    public void ADelayWithinTheMarginPassesAtItsClosedFormCost(double delay)
    {
        // Under x' = −x(t − d), both x² and u² integrate to (1 + sin d) / (2 cos d).
        VerificationOptions options = new() { Runs = 8, Conditions = new() { Delay = delay } };
        VerificationReport report = Verifier.Verify(Plants.Of(["u"]).Quadratic(), options);

        Assert.Empty(report.Failures);
        Errors.AtMost(1e-3, Errors.Relative([(1 + Math.Sin(delay)) / Math.Cos(delay)], [report.Trials[0].Run.Cost]));
    }

    [Theory]
    [InlineData("closed loop")]
    [InlineData("optimal")]
    [InlineData("margins")]
    [InlineData("open loop")]
    public void EachPhaseReportsProgressAndCanBeCancelled(string phase)
    {
        using CancellationTokenSource source = new();
        CancelAt progress = new(phase, source);
        VerificationOptions options = new() { Runs = 16, ReferenceSolutions = 1 };
        Assert.ThrowsAny<OperationCanceledException>(
            () => Verifier.Verify(Plants.Of(["u"]).Quadratic(), options, progress, source.Token));
    }

    [Fact]
    public void ReferenceSolutionsAreRefusedWherePontryaginDoesNotServe()
    {
        Controller sampled = Plants.Of(["u"], more: "sample_time = 0.1").Quadratic(1);
        ArgumentException refusal =
            Assert.Throws<ArgumentException>(() => Verifier.Verify(sampled, new() { ReferenceSolutions = 1 }));
        Assert.Contains("a sample time", refusal.Message);
    }

    [Fact]
    public void TheWarmUpReachesEveryPhaseOfASolvesVerification()
    {
        VerificationReport report = VerifierWarmUp.Run();
        Assert.NotNull(report.CostRatioToOptimal);
        Assert.NotNull(report.ToleratedSampleTime);
    }

    private sealed class CancelAt(string phase, CancellationTokenSource source) : IProgress<SolveProgress>
    {
        public void Report(SolveProgress value)
        {
            if (value.Phase == phase)
            {
                source.Cancel();
            }
        }
    }
}
