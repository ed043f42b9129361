using RkhsPi.Simulations;
using RkhsPi.Storage;

namespace RkhsPi.Tests;

public class PolicyMethodTests
{
    private const string Wall = """
        states = ["x", "v"]
        inputs = ["a"]
        dynamics = { x = "v", v = "a" }
        cost = { Q = [1, 0.1], R = 0.1 }
        domain = { x = [-1, 1], v = [-2, 2] }
        limits = { a = [-1, 1], x = [-1, 1] }
        """;

    // The tables' least costs come from another optimizer.
    [Theory]
    [InlineData("double-integrator", 1.01)]
    [InlineData("lane-change", 1.005)]
    [InlineData("servo", 1.01)]
    public void APlantMeetsItsTargetWithNoSettings(string name, double target)
    {
        Solution solution = HardPlants.Solved(name);
        int n = solution.Controller.StateCount;
        double[][] rows = HardPlants.Starts(name);
        LoopRun[] runs = [.. rows.Select(row => HardPlants.Run(solution.Controller, row[..n], row[n..^2]))];
        Assert.Equal(SolverMethod.Policy, solution.Method);
        Assert.All(runs, run => Assert.True(run.Succeeded));
        Errors.AtMost(target, runs.Sum(run => run.Cost) / rows.Sum(row => row[^2]));
    }

    // The pendulum's cost to go jumps where one more swing is needed, and a fit must not overshoot there.
    [Fact]
    [Trait("Category", "Slow")]
    public void TheCostToGoOfASwingUpIsNearTheLeastCost() => TheCostToGoIsNearTheLeastCost("sampled-pendulum", 0.5);

    [Theory]
    [InlineData("double-integrator", 0.1)]
    public void TheCostToGoIsNearTheLeastCost(string name, double allowed)
    {
        Controller controller = HardPlants.Solved(name).Controller;
        double[][] rows = HardPlants.Starts(name);
        IEnumerable<double> values = rows.Select(row => controller.At(row[..2]).Value);
        Errors.AtMost(allowed, Errors.Relative(rows.Select(row => row[2]), values));
    }

    // Full braking stops within v²/2, so a start is feasible unless that carries it past a wall. At each v that rules
    // out the share v²/4 of the positions, whose mean is 1/3.
    [Fact]
    public void TheFeasibleShareIsThatOfTheClosedForm()
    {
        Solution solution = HjbSolver.Solve(Examples.Parse(Wall));
        Assert.Equal(2.0 / 3, Verifier.Verify(solution.Controller, new() { Runs = 1200 }).FeasibleFraction!.Value, 0.05);
        Assert.True(HardPlants.Run(solution.Controller, [0, 1.4], []).Succeeded);
    }

    [Theory]
    [InlineData(-2, 1)]
    [InlineData(1.3, 0.1)]
    public void OneControllerDoesAsWellAsSolvesAtFixedParameters(double target, double payload)
    {
        string text = File.ReadAllText(Checkout.PathOf("examples/plants/servo.toml"))
            .Replace("runtime =", "# runtime =")
            .Replace("target = 0.5, payload = 0.5", Invariant($"target = {target}, payload = {payload}"));
        Controller own = HjbSolver.Solve(Examples.Parse(text), new() { Method = SolverMethod.Policy }).Controller;
        Controller shared = HardPlants.Solved("servo").Controller;
        double[][] starts = [[0, 0], [2, 4], [-1.9, -1]];
        double sharedCost = starts.Sum(start => HardPlants.Run(shared, start, [target, payload]).Cost);
        Assert.Equal(1, sharedCost / starts.Sum(start => HardPlants.Run(own, start, []).Cost), 0.005);

        // No offset: at the target, the torque is exactly that of gravity.
        double[] torque = new double[1];
        shared.EvaluateAt([target, 0], [target, payload], torque);
        Assert.Equal(payload * 9.81 * 0.3 * Math.Sin(target), torque[0], 1e-12);
    }

    // With one state, the HJB equation gives the optimal input at each x by a search over that input alone.
    [Fact]
    public void DelegatesThatAreNotAffineGiveTheInputsOfTheHjbEquation()
    {
        static ControlProblem Problem() => new()
        {
            Domain = new Box([-3], [3]),
            Dynamics = (_, u, _, rate) => rate[0] = Math.Tanh(u[0]),
            StateCost = x => x[0] * x[0],
            InputWeight = new[,] { { 1.0 } },
        };
        Controller controller = HjbSolver.Solve(Problem()).Controller;

        // On the way home, the best input spends the least per unit of distance.
        static double CostPerDistance(double x, double u) => (x * x + u * u) / Math.Tanh(u);
        static double Best(double x) =>
            -Enumerable.Range(1, 3000).Select(k => k / 1000.0).MinBy(u => CostPerDistance(x, u));
        double[] states = [0.2, 0.7, 1.5, 2.8];
        Assert.Equal(SolverMethod.Policy, controller.Method);
        Errors.AtMost(0.05, Errors.Relative(states.Select(Best), states.Select(x => controller.At(x).Input[0])));
        Controller reloaded = ControllerFile.Decode(ControllerFile.Encode(controller), Problem());
        Assert.Equal(controller.At(1).Input, reloaded.At(1).Input);
    }

    [Fact]
    public void OneSeedGivesOneControllerOnAnyNumberOfThreads()
    {
        int threads = Compute.Threads;
        byte[] expected = ControllerFile.Encode(HardPlants.Solved("lane-change").Controller);
        try
        {
            Compute.Threads = threads == 1 ? 3 : 1;
            Assert.Equal(expected, ControllerFile.Encode(HjbSolver.Solve(HardPlants.Problem("lane-change")).Controller));
        }
        finally
        {
            Compute.Threads = threads;
        }
    }

    [Fact]
    public void AHopelessDomainFailsWithItsCauseAndItsShare()
    {
        Solution solution = HjbSolver.Solve(ProblemFile.Load(Examples.Data("Faults/hopeless.toml")).Problem);
        Assert.False(solution.Succeeded);
        Assert.Contains("limits are too tight", solution.Message);
        Assert.Equal(1.0 / 3, solution.Verification.SavableFraction, 0.1);
    }

    [Fact]
    public void LqrIsKeptWhereTheHoldingInputLiesOnItsLimit()
    {
        Solution solution = HjbSolver.Solve(Plants.Fault("heater"));
        Assert.Equal((SolveStatus.Converged, 0), (solution.Status, solution.Controller.CenterCount));
        Assert.DoesNotContain("fit", solution.PhaseTimes.Keys);
    }

    // The least cost and its overshoot are those of the convex problem, solved by projected gradient steps.
    [Fact]
    [Trait("Category", "Slow")]
    public void ASmallMoveInAWideDomainIsNearlyOptimal()
    {
        Controller controller = HjbSolver.Solve(Plants.Fault("many-turns")).Controller;
        Simulation run = Simulation.Run(controller, [-31.4, 0]);
        Assert.InRange(run.Cost, 1547, 1549);
        Assert.Equal(1.07, run.Points.Max(point => point.State[0]), 0.3);
    }

    // The first trajectories of this seed put LQR within 0.3% in total, although it costs 1732 on this move.
    [Fact]
    [Trait("Category", "Slow")]
    public void LqrIsNotEnoughIfItIsPoorOnSomeScale()
    {
        Controller controller = HjbSolver.Solve(Plants.Fault("many-turns"), new SolverOptions { Seed = 3 }).Controller;
        Assert.InRange(Simulation.Run(controller, [-31.4, 0]).Cost, 1547, 1549);
    }

    // It needs many swings, and a law that loses a little at each reversal needs one more.
    [Fact]
    [Trait("Category", "Slow")]
    public void AWeakSwingUpRarelyMissesItsRoute()
    {
        const string More = "periodic = ['x1']\nsample_time = 0.02\nlimits = { u = [-0.2, 0.2] }";
        ControlProblem problem = Plants.Of(["2*x2", "2*sin(x1) - 0.1*x2 + 2*u"], halfWidth: Math.PI, more: More);
        Errors.AtMost(1.01, HjbSolver.Solve(problem).Verification.CostRatioToOptimal!.Value);
    }

    [Fact]
    [Trait("Category", "Slow")]
    public void ALongChainIsVerifiedAtTheLeastCost()
    {
        Solution solution = HjbSolver.Solve(ProblemFile.Load(Examples.Data("Faults/chain.toml")).Problem);
        Assert.True(solution.Succeeded, solution.Message);
        Errors.AtMost(1.01, solution.Verification.CostRatioToOptimal!.Value);
    }

    [Theory]
    [InlineData("cross-term", 1, 1.549193)]
    [InlineData("full-circle", -3, 0.138900)]
    public void ALinearProblemKeepsItsExactValue(string name, double x, double value)
    {
        Solution solution = HjbSolver.Solve(ProblemFile.Load(Examples.Data($"Faults/{name}.toml")).Problem);
        Assert.Equal(value, solution.Controller.At(x, 0).Value, 1e-6);
    }

    // With u = w − Nᵀx/R the cross term goes, and the drift and the state cost change instead.
    [Fact]
    public void ACrossTermGivesTheValueOfTheProblemThatCancelsIt()
    {
        const string Text = """
            states = ["x", "v"]
            inputs = ["u"]
            domain = { x = [-1, 1], v = [-1, 1] }

            """;
        Controller With(string rest) => HjbSolver.Solve(Examples.Parse(Text + rest)).Controller;
        Controller crossed = With("dynamics = { x = 'v', v = 'u - x^3' }\ncost = { Q = 1, R = 1, N = [0.3, 0] }");
        Controller cancelled = With("dynamics = { x = 'v', v = 'u - 0.3*x - x^3' }\ncost = { Q = [0.91, 1], R = 1 }");
        Assert.Equal(cancelled.At(0.8, -0.5).Value, crossed.At(0.8, -0.5).Value, 1e-6);
        Assert.Equal(cancelled.At(0.8, -0.5).Input[0] - 0.3 * 0.8, crossed.At(0.8, -0.5).Input[0], 1e-5);
    }

    [Fact]
    public void ASteepButSmoothValueFunctionGetsItsValueLaw()
    {
        Controller controller = HjbSolver.Solve(Plants.Fault("smooth")).Controller;
        controller.Evaluate([0.00540098, 0.000128866, -125.423, 5.07756], new double[1], new double[4], out double value);

        Assert.Equal(SolverMethod.Value, controller.Method);
        Assert.Equal(0.52935, value, 0.52935e-3);
    }

    [Fact]
    public void TheMethodCanBeChosenUnlessItCannotServe()
    {
        Solution byPolicy = HjbSolver.Solve(Examples.Problem("van-der-pol"), new() { Method = SolverMethod.Policy });
        Assert.Equal(SolverMethod.Policy, byPolicy.Controller.Method);
        Assert.Equal(SolverMethod.Value, Examples.Solved("van-der-pol-limited").Method);
        SolverOptions byValue = new() { Method = SolverMethod.Value };
        ProblemException refusal = Assert.Throws<ProblemException>(() => HjbSolver.Solve(Examples.Parse(Wall), byValue));
        Assert.Contains("state limits", refusal.Message);
    }

    [Theory]
    [InlineData(SolverMethod.Value)]
    [InlineData(SolverMethod.Policy)]
    public void ATimeLimitThatLeavesNoTimeFailsAndSaysSo(SolverMethod method)
    {
        SolverOptions options = new() { Method = method, TimeLimit = TimeSpan.FromTicks(1) };
        Solution solution = HjbSolver.Solve(HardPlants.Problem("arm"), options);
        Assert.False(solution.Succeeded);
        Assert.Contains("time limit", solution.Message);
    }

    [Theory]
    [InlineData("trajectories")]
    [InlineData("fit")]
    [InlineData("verification")]
    public void EachPhaseReportsProgressAndCanBeCancelled(string phase)
    {
        using CancellationTokenSource source = new();
        Assert.ThrowsAny<OperationCanceledException>(
            () => HjbSolver.Solve(HardPlants.Problem("lane-change"), null, new Canceller(phase, source), source.Token));
    }

    private sealed class Canceller(string phase, CancellationTokenSource source) : IProgress<SolveProgress>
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
