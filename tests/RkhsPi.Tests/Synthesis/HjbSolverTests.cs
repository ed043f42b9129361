using System.Diagnostics;
using System.Diagnostics.Metrics;
using RkhsPi.Benchmarks;
using RkhsPi.Formulas;
using RkhsPi.Storage;
using RkhsPi.Verification;
using Xunit.Abstractions;

namespace RkhsPi.Tests;

public class HjbSolverTests(ITestOutputHelper output)
{
    [Theory]
    [MemberData(nameof(Examples.Names), MemberType = typeof(Examples))]
    public void EveryExampleMeetsItsTargets(string name)
    {
        (double value, double input) = Examples.Error(Examples.Solved(name), name);
        output.WriteLine(Invariant($"Value {value:E1}, inputs {input:E1}"));
        Errors.AtMost(Examples.Targets[name], value);
        Errors.AtMost(ExampleAccuracy.InputSlack * Examples.Targets[name], input);
    }

    [Fact]
    [Trait("Category", "Slow")]
    public void ARingGetsItsKnownValue() => ManufacturedProblemsGetTheirKnownValue("ring", 1e-3);

    [Theory]
    [InlineData("one-state", 1e-7)]
    [InlineData("angle", 1e-6)]
    [InlineData("mixed-units", 1e-6)]
    [InlineData("saturating", 1e-6)]
    [InlineData("corner", 1e-6)]
    public void ManufacturedProblemsGetTheirKnownValue(string name, double allowed)
    {
        ControlProblem problem = ProblemFile.Load(Examples.Data($"Manufactured/{name}.toml")).Problem;
        Tape exact = new([problem.Formulas!.Text.CreateScope().Compile("test", "exact")]);
        Controller controller = HjbSolver.Solve(problem).Controller;
        double[][] states = [.. problem.Domain.Sample(200, new Random(9)).Chunk(problem.StateCount)];
        double error = Errors.Relative(states.Select(x => exact.Run(x)), states.Select(x => controller.At(x).Value));
        output.WriteLine(Invariant($"Error {error:E1} with {controller.CenterCount} centers"));
        Errors.AtMost(allowed, error);
    }

    [Fact]
    public void DelegatesTakeASetpointAnAngleAndLimitsWithAFullWeight()
    {
        ControlProblem problem = new()
        {
            Domain = new([0, -1], [2, 1]),
            Setpoint = [1, 0],
            PeriodicStates = [0],
            Drift = (x, f) =>
            {
                f[0] = x[1];
                f[1] = -Math.Sin(x[0]) - x[1];
            },
            InputMatrix = (_, g) =>
            {
                g[0] = 0.5;
                g[3] = 1;
            },
            StateCost = x => (x[0] - 1) * (x[0] - 1) + x[1] * x[1],
            InputWeight = new[,] { { 0.5, 0.4 }, { 0.4, 0.5 } },
            InputLimits = new([-0.4, 0], [0.4, 1.3]),
        };
        Controller controller = HjbSolver.Solve(problem).Controller;
        double[][] states = [[1.9, 0.9], [0.1, 0.8], [0.3, -0.9]];
        OpenLoopSolution[] exact = [.. states.Select(x => OpenLoopSolver.Solve(problem, x))];
        Assert.Equal(Math.Sin(1), controller.HoldingInput[1], 1e-12);
        Assert.Contains(states, x => controller.At(x).Status == ControlStatus.Saturated);

        IEnumerable<double> exactValues = exact.Select(solution => solution.Value);
        IEnumerable<double> exactInputs = exact.SelectMany(solution => solution.Points[0].Input);
        Errors.AtMost(1e-3, Errors.Relative(exactValues, states.Select(x => controller.At(x).Value)));
        Errors.AtMost(2e-2, Errors.Relative(exactInputs, states.SelectMany(x => controller.At(x).Input)));
    }

    [Fact]
    public void APlantThatLqrCannotHoldIsSolvedByGrowingTheDomain()
    {
        // For x' = x³ + u with the cost x² + u², the optimal input is −x³ − x √(x⁴ + 1).
        Solution solution = HjbSolver.Solve(new()
        {
            Domain = Models.Cube(1, 2),
            Drift = (x, f) => f[0] = x[0] * x[0] * x[0],
            InputMatrix = (_, g) => g[0] = 1,
            StateCost = x => x[0] * x[0],
            InputWeight = new[,] { { 1.0 } },
        });
        Assert.Equal(-8 - 2 * Math.Sqrt(17), solution.Controller.At(2).Input[0], 1e-4);
        Assert.True(solution.Verification.LqrStableFraction < 1);
    }

    [Fact]
    public void AFailedSolveWithholdsItsController()
    {
        ControlProblem problem = ProblemFile.Load(Examples.Data("weak-input.toml")).Problem;
        Solution solution = HjbSolver.Solve(problem, new() { Method = SolverMethod.Value });
        Assert.Equal(SolveStatus.Failed, solution.Status);
        Assert.Contains("widen the limits", Assert.Throws<InvalidOperationException>(() => solution.Controller).Message);
    }

    [Fact]
    public void OverridesHoldAndTheStatusSaysWhyTheSolveStopped()
    {
        Solution fixedKernel = HjbSolver.Solve(Models.VanDerPol(), new()
        {
            Profile = KernelProfile.Matern52,
            Degree = 2,
            Gamma = 0.5,
            StateScale = [1, 2],
            MaxCenters = 40,
            QuadraticPart = false,
        });
        Assert.Equal(SolveStatus.BudgetReached, fixedKernel.Status);
        Assert.Equal(40, fixedKernel.Controller.CenterCount);
        Assert.Equal(new Kernel(KernelProfile.Matern52, 0.5, 2), fixedKernel.Controller.Kernel);
        Assert.Equal([1, 2], fixedKernel.StateScale);

        SolverOptions byGreedyResidual = new() { ShapeRule = ShapeRule.GreedyResidual, Tolerance = 1e-5 };
        Solution papersRule = HjbSolver.Solve(Models.VanDerPol(), byGreedyResidual);
        Assert.Equal(SolveStatus.Converged, papersRule.Status);
        Errors.AtMost(1e-5, Examples.Error(papersRule.Controller, "van-der-pol").Value);
    }

    [Fact]
    public void AFeatureThatTheChecksMissIsNoReasonToClaimTheTolerance()
    {
        // The bump near x = 1 is so narrow in this domain that LQR's residual is zero at nearly every state.
        Solution solution = HjbSolver.Solve(Plants.Fault("trap"), new() { Method = SolverMethod.Value });
        Assert.True(solution.Status != SolveStatus.Converged || solution.HjbResidual <= 1e-8, solution.Message);
    }

    [Fact]
    public void AStateThatRunsCarryFarOutGetsALongerUnit()
    {
        // The current overshoots its domain more than fourfold. In the domain's own units, this kernel and budget fail.
        SolverOptions options = new() { Profile = KernelProfile.WendlandC4, MaxCenters = 300 };
        Solution solution = HjbSolver.Solve(Examples.Problem("levitation"), options);
        Errors.AtMost(1e-4, Examples.Error(solution.Controller, "levitation").Value);
    }

    [Fact]
    public void ARoughProblemDoesNotBuyAccuracyWithNoisyInputs()
    {
        SolverOptions options = new() { Profile = KernelProfile.InverseMultiquadric };
        Controller controller = HjbSolver.Solve(Examples.Problem("pendulum"), options).Controller;
        Errors.AtMost(3e-7, new RoundingErrors(controller, single: false).Relative);
    }

    [Fact]
    public void OneSeedGivesOneResult()
    {
        static byte[] Solve(int seed)
        {
            Solution solution = HjbSolver.Solve(Models.VanDerPol(), new() { Seed = seed, MaxCenters = 50 });
            return ControllerFile.Encode(solution.Controller);
        }

        Assert.Equal(Solve(1), Solve(1));
        Assert.NotEqual(Solve(1), Solve(2));
    }

    [Fact]
    public void LongCallsReportProgressAndCanBeCancelled()
    {
        static void Cancels(string phase, Action<IProgress<SolveProgress>, CancellationToken> call)
        {
            using Canceller canceller = new();
            Assert.ThrowsAny<OperationCanceledException>(() => call(canceller, canceller.Token));
            Assert.Equal(phase, canceller.Phase);
        }

        ControlProblem problem = Models.VanDerPol();
        Kernel kernel = new(KernelProfile.Gaussian, 1, 2);
        Candidates grid = Candidates.Grid(Models.Cube(2), 10);
        Cancels("trajectories", (progress, token) => HjbSolver.Solve(problem, null, progress, token));
        Cancels("selection", (progress, token) => GreedySelector.Select(problem, kernel, grid, null, progress, token));
        Cancels("iteration", (progress, token) => PolicyIteration.RunAt(problem, kernel, grid.Points, null, progress, token));
        Cancels("closed loop", (progress, token) => Verifier.Verify(Examples.Solved("toy"), null, progress, token));
    }

    [Fact]
    public void PhasesReachActivityAndMeterListeners()
    {
        HashSet<string> activities = [];
        double seconds = 0;
        using ActivityListener tracer = new()
        {
            ShouldListenTo = source => source.Name == "RkhsPi",
            Sample = (ref _) => ActivitySamplingResult.AllData,
            ActivityStopped = activity => activities.Add(activity.OperationName),
        };
        using MeterListener meter = new()
        {
            InstrumentPublished = (instrument, listener) => listener.EnableMeasurementEvents(instrument),
        };
        meter.SetMeasurementEventCallback<double>((instrument, value, _, _) =>
        {
            if (instrument.Name == "rkhspi.phase.duration" && Activity.Current?.Parent?.OperationName == "solve")
            {
                seconds += value;
            }
        });
        meter.Start();
        ActivitySource.AddActivityListener(tracer);
        Solution solution = HjbSolver.Solve(Models.VanDerPol(), new() { MaxCenters = 30 });
        Assert.Superset(solution.PhaseTimes.Keys.Append("solve").ToHashSet(), activities);
        Assert.Equal(solution.PhaseTimes.Values.Sum(time => time.TotalSeconds), seconds, 1e-9);
    }

    private sealed class Canceller : CancellationTokenSource, IProgress<SolveProgress>
    {
        public string? Phase { get; private set; }

        public void Report(SolveProgress value)
        {
            Phase ??= value.Phase;
            Cancel();
        }
    }
}
