using Xunit.Abstractions;

namespace RkhsPi.Tests;

public class VerifierTests(ITestOutputHelper output)
{
    [Theory]
    [MemberData(nameof(Examples.Names), MemberType = typeof(Examples))]
    public void EveryExamplePassesAndCostsNoMoreThanLqr(string name)
    {
        VerificationReport report = Verifier.Verify(Examples.Solved(name), new() { ReferenceSolutions = 4 });
        output.WriteLine(Invariant($"Cost ratio {report.CostRatioToLqr:F4}"));
        Assert.Empty(report.Failures);
        Assert.InRange(report.CostRatioToLqr!.Value, 0.3, 1);
        Assert.Equal((1, 4), (report.StableFraction, report.ReferenceSolutions));
    }

    [Fact]
    public void TheSublevelSetIsTheLargestInsideTheDomain()
    {
        VerificationReport report = Verifier.Verify(HjbSolver.Solve(Models.TwoRoots()).Controller);
        Assert.Equal(1 + Math.Sqrt(2), report.DecreasingLevel, 1e-3);
        Assert.Equal(Math.PI / 4, report.DecreasingFraction, 0.02);
    }

    [Theory]
    [InlineData("van-der-pol")]
    [InlineData("pendulum")]
    [InlineData("lorenz")]
    public void PerturbedWeightsFail(string name) => Assert.Contains(Verifier.Verify(Examples.Solved(name).Perturbed(1e-3), new() { Runs = 16 }).Failures, failure => failure.Contains("HJB residual"));

    [Fact]
    public void ASharpFeatureAtTheSetpointIsResolvedOrRefused()
    {
        ControlProblem problem = ProblemFile.Load(Examples.Data("friction.toml")).Problem;
        Assert.Contains("near the set-point", HjbSolver.Solve(problem, new() { MaxCenters = 100 }).Message);
        double value = HjbSolver.Solve(problem).Controller.At(0.005, -0.02).Value;
        Errors.AtMost(0.05, Errors.Relative([OpenLoopSolver.Solve(problem, [0.005, -0.02]).Value], [value]));
    }

    [Fact]
    public void AFalseSolutionFailsThoughItsResidualIsSmall()
    {
        ControlProblem spiral = Examples.Problem("spiral");
        Controller wrong = PolicyIteration.RunAt(spiral, new(KernelProfile.Gaussian, 1, 2), Candidates.Grid(spiral.Domain, 10).Points, new() { InitialPolicy = (x, u) => u[0] = x[0] }).Controller;
        VerificationReport report = Verifier.Verify(wrong, new() { Runs = 16 });
        Errors.AtMost(1e-2, report.HjbResidual);
        Assert.Equal((false, false, false, 0), (report.Verified, report.NonNegative, report.LocallyStable, report.StableFraction));
    }
}
