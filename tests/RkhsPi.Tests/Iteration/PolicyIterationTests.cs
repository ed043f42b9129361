using RkhsPi.Cli;

namespace RkhsPi.Tests;

public class PolicyIterationTests
{
    private static readonly Kernel Gaussian = new(KernelProfile.Gaussian, 1, 2);
    private static readonly double[] Grid = Candidates.Grid(Models.Cube(2), 8).Points;

    [Fact]
    public void ToyWithThePrintedFirstPolicyFails()
    {
        Experiment toy = Experiment.Create("toy", KernelKind.Product) with
        {
            InitialPolicy = (x, u) => u[0] = -1.5 * Math.Sin(x[0] + x[1]),
        };
        PolicyIterationResult result = toy.Run(toy.CreateCandidates(null)).Result;
        Assert.NotEqual(IterationStatus.Converged, result.Status);
        Assert.Contains("first policy", result.Message);
    }

    [Theory]
    [InlineData(-1)]
    [InlineData(0.15)]
    public void OnTheSpiralPlainIterationReportsTheFalseSolutionAndSynthesisFindsTheTrueOne(double gain)
    {
        void First(ReadOnlySpan<double> x, Span<double> u) => u[0] = -gain * x[0];
        PolicyIterationResult plain = IterateOnSpiral(new() { InitialPolicy = First });
        Assert.Equal(IterationStatus.FalseSolution, plain.Status);
        Assert.False(plain.History[^1].NonNegative);
        Assert.Equal((1 - Math.Exp(0.25)) / 2, plain.Controller.At(0.3, 0.4).Value, 0.01);

        // The true solution must come from that policy, not from a second start at LQR.
        Solution solution = HjbSolver.Solve(Examples.Problem("spiral"), new() { InitialPolicy = First });
        Errors.AtMost(1e-3, Examples.Error(solution.Controller, "spiral").Value);
        Assert.DoesNotContain(solution.Notes, note => note.Contains("started again"));
    }

    [Fact]
    public void AFalseRiccatiRootIsNeverASuccess()
    {
        double trueRoot = 1 + Math.Sqrt(2);
        double[] gains = [-2, -0.4, 0, 0.5, 0.99, 1.5, 10];
        Kernel kernel = new(KernelProfile.Gaussian, 0.3, 2);
        PolicyIterationOptions[] variants =
        [
            new(),
            new() { EnforceBounds = true },
            new() { EnforceBounds = true, Bounds = ValueBounds.Quadratic },
        ];
        HashSet<IterationStatus> statuses = [];
        foreach (StateFunction policy in gains.SelectMany(first => gains.Select(second => Diagonal(first, second))))
        {
            foreach (PolicyIterationOptions variant in variants)
            {
                PolicyIterationOptions options = variant with { InitialPolicy = policy };
                PolicyIterationResult result = PolicyIteration.RunAt(Models.TwoRoots(), kernel, Grid, options);
                statuses.Add(result.Status);
                if (result.Status == IterationStatus.Converged)
                {
                    Assert.Equal(trueRoot, result.Controller.At(0.6, 0.8).Value, 1e-3);
                }
            }
        }

        foreach (StateFunction policy in gains.Zip(gains.Reverse(), Diagonal))
        {
            Solution solution = HjbSolver.Solve(Models.TwoRoots(), new() { InitialPolicy = policy });
            Assert.Equal(trueRoot, solution.Controller.At(0.6, 0.8).Value, 1e-8);
        }

        Assert.Contains(IterationStatus.Converged, statuses);
        Assert.Contains(IterationStatus.FalseSolution, statuses);
    }

    [Fact]
    public void EnforcedQuadraticBoundsRescueABadStart()
    {
        PolicyIterationResult result = IterateOnSpiral(new()
        {
            InitialPolicy = (x, u) => u[0] = x[0],
            Bounds = ValueBounds.Quadratic,
            EnforceBounds = true,
        });
        Assert.All(result.History, record => Assert.True(record.WithinQuadraticBounds));
        Errors.AtMost(2e-2, Examples.Error(result.Controller, "spiral").Value);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public void BoundsThatTheTrueSolutionBreaksAreReported(bool enforce)
    {
        PolicyIterationOptions options = new()
        {
            Bounds = ValueBounds.Quadratic,
            Alpha = 0.1,
            Beta = 2,
            EnforceBounds = enforce,
        };
        PolicyIterationResult result = PolicyIteration.RunAt(Models.TwoRoots(), Gaussian, Grid, options);
        Assert.NotEqual(IterationStatus.Converged, result.Status);
    }

    [Theory]
    [InlineData("duplicate of center 0", 0.5, 0.5)]
    [InlineData("origin", 0, 0)]
    [InlineData("stands still", 0.5, 0)]
    [InlineData("NaN", double.NaN, 0)]
    public void ABadCenterIsNamed(string cause, double x1, double x2)
    {
        PolicyIterationOptions options = new() { InitialPolicy = (x, u) => u[0] = x[0] };
        ArgumentException error = Assert.Throws<ArgumentException>(
            () => PolicyIteration.RunAt(Models.VanDerPol(), Gaussian, [0.5, 0.5, x1, x2], options));
        Assert.Contains(cause, error.Message);
    }

    [Fact]
    public void AProblemBeyondTheHjbEquationIsRefusedByBothSteps()
    {
        ControlProblem sampled = Examples.Parse("""
            states = ["x", "v"]
            inputs = ["u"]
            sample_time = 0.1
            dynamics = { x = "v", v = "u" }
            cost = { Q = 1, R = 1 }
            domain = { x = [-1, 1], v = [-1, 1] }
            """);
        ArgumentException selecting = Assert.Throws<ArgumentException>(
            () => GreedySelector.Select(sampled, Gaussian, Candidates.From(Grid, 2)));
        ArgumentException iterating = Assert.Throws<ArgumentException>(
            () => PolicyIteration.RunAt(sampled, Gaussian, Grid));
        Assert.Contains("a sample time", selecting.Message);
        Assert.Contains("a sample time", iterating.Message);
    }

    private static StateFunction Diagonal(double first, double second) => (x, u) =>
    {
        u[0] = -first * x[0];
        u[1] = -second * x[1];
    };

    private static PolicyIterationResult IterateOnSpiral(PolicyIterationOptions options)
    {
        ControlProblem spiral = Examples.Problem("spiral");
        Kernel kernel = new(KernelProfile.Matern32, 0.25, 2);
        return PolicyIteration.RunAt(spiral, kernel, Candidates.Grid(spiral.Domain, 10).Points, options);
    }
}
