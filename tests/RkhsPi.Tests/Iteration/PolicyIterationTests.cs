using RkhsPi.Cli;

namespace RkhsPi.Tests;

public class PolicyIterationTests
{
    private static readonly Kernel Gaussian = new(KernelProfile.Gaussian, 1, 2);
    private static readonly double[] Grid = Candidates.Grid(Models.Cube(2), 8).Points;

    [Fact]
    public void ToyWithThePrintedFirstPolicyFails()
    {
        Experiment toy = Experiment.Create("toy", KernelKind.Product) with { InitialPolicy = (x, u) => u[0] = -1.5 * Math.Sin(x[0] + x[1]) };
        PolicyIterationResult result = toy.Run(toy.CreateCandidates(null)).Result;
        Assert.NotEqual(IterationStatus.Converged, result.Status);
        Assert.Contains("first policy", result.Message);
    }

    [Theory]
    [InlineData(-1)]
    [InlineData(-0.3)]
    [InlineData(0)]
    [InlineData(0.15)]
    public void OnTheSpiralPlainIterationReportsTheFalseSolutionAndSynthesisFindsTheTrueOne(double z)
    {
        ControlProblem spiral = Examples.Problem("spiral");
        void First(ReadOnlySpan<double> x, Span<double> u) => u[0] = -z * x[0];
        PolicyIterationResult plain = PolicyIteration.RunAt(spiral, new(KernelProfile.Matern32, 0.25, 2), Candidates.Grid(spiral.Domain, 10).Points, new() { InitialPolicy = First });
        Assert.Equal(IterationStatus.FalseSolution, plain.Status);
        Assert.False(plain.History[^1].NonNegative);
        Assert.Equal((1 - Math.Exp(0.25)) / 2, plain.Controller.At(0.3, 0.4).Value, 0.01);

        // The true solution must come from that policy, not from a second start at LQR.
        Solution solution = HjbSolver.Solve(spiral, new() { InitialPolicy = First });
        Errors.AtMost(1e-3, Examples.Error(solution.Controller, "spiral").Value);
        Assert.DoesNotContain(solution.Notes, note => note.Contains("started again"));
    }

    [Fact]
    public void AFalseRiccatiRootIsNeverASuccess()
    {
        double[] gains = [-2, -0.4, 0, 0.5, 0.99, 1.5, 10];
        List<IterationStatus> statuses = [];
        foreach ((double first, double second) in gains.SelectMany(a => gains.Select(b => (a, b))))
        {
            void Policy(ReadOnlySpan<double> x, Span<double> u) => (u[0], u[1]) = (-first * x[0], -second * x[1]);
            foreach ((ValueBounds bounds, bool enforce) in new[] { (ValueBounds.NonNegative, false), (ValueBounds.NonNegative, true), (ValueBounds.Quadratic, true) })
            {
                PolicyIterationResult result = PolicyIteration.RunAt(Models.TwoRoots(), new(KernelProfile.Gaussian, 0.3, 2), Grid, new() { InitialPolicy = Policy, Bounds = bounds, EnforceBounds = enforce });
                statuses.Add(result.Status);
                Assert.True(result.Status != IterationStatus.Converged || Math.Abs(result.Controller.At(0.6, 0.8).Value - 1 - Math.Sqrt(2)) < 1e-3);
            }

            Assert.Equal(1 + Math.Sqrt(2), HjbSolver.Solve(Models.TwoRoots(), new() { InitialPolicy = Policy }).Controller.At(0.6, 0.8).Value, 1e-8);
        }

        Assert.Superset(new HashSet<IterationStatus> { IterationStatus.Converged, IterationStatus.FalseSolution }, statuses.ToHashSet());
    }

    [Fact]
    public void EnforcedQuadraticBoundsRescueABadStart()
    {
        ControlProblem spiral = Examples.Problem("spiral");
        PolicyIterationResult result = PolicyIteration.RunAt(
            spiral, new(KernelProfile.Matern32, 0.25, 2), Candidates.Grid(spiral.Domain, 10).Points, new() { InitialPolicy = (x, u) => u[0] = x[0], Bounds = ValueBounds.Quadratic, EnforceBounds = true });
        Assert.All(result.History, record => Assert.True(record.WithinQuadraticBounds));
        Errors.AtMost(2e-2, Examples.Error(result.Controller, "spiral").Value);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void BoundsThatTheTrueSolutionBreaksAreReported(bool enforce) => Assert.NotEqual(
        IterationStatus.Converged, PolicyIteration.RunAt(Models.TwoRoots(), Gaussian, Grid, new() { Bounds = ValueBounds.Quadratic, Alpha = 0.1, Beta = 2, EnforceBounds = enforce }).Status);

    [Theory]
    [InlineData("duplicate of center 0", 0.5, 0.5)]
    [InlineData("origin", 0, 0)]
    [InlineData("stands still", 0.5, 0)]
    [InlineData("NaN", double.NaN, 0)]
    public void ABadCenterIsNamed(string cause, double x1, double x2) => Assert.Contains(
        cause, Assert.Throws<ArgumentException>(() => PolicyIteration.RunAt(Models.VanDerPol(), Gaussian, [0.5, 0.5, x1, x2], new() { InitialPolicy = (x, u) => u[0] = x[0] })).Message);
}
