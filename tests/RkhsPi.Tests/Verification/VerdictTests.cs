using RkhsPi.Verification;

namespace RkhsPi.Tests;

/// <summary>Each check of the verification, in a case that fails it alone.</summary>
public class VerdictTests
{
    // With this tolerance, the checks of the value function against its equation and its runs pass.
    private static readonly VerificationOptions AnyValue = new() { States = 1000, Runs = 32, Tolerance = 1e9 };

    [Fact]
    public void ANegativeValue() =>
        FailsOnly("negative", Plants.Of(["u", "-x2"]).Quadratic(1, 0, 0, -0.5), AnyValue);

    [Fact]
    public void AnUnstableSetpoint() =>
        FailsOnly("unstable at the set-point", Plants.Of(["x1 + u"]).Quadratic(0.5), AnyValue);

    [Fact]
    public void ARunThatSticks() => FailsOnly("sticks at x = -1.467", Plants.Fault("trap").Quadratic(), AnyValue);

    [Fact]
    public void ATrapThatNoSampledRunMeets()
    {
        // Runs come in along x1, and the trap lies on the axis of x2.
        ControlProblem problem = Plants.Of(["u", "-5*x2 + 20*x2*(x2/1e-5)^2*exp(-(x1^2 + x2^2)/1e-10)"]);
        VerificationReport report =
            FailsOnly("A run from near the set-point", problem.Quadratic(), AnyValue with { Runs = 128 });
        Assert.Equal(1, report.StableFraction);
    }

    [Fact]
    public void ARunThatCannotBeFollowed()
    {
        ControlProblem problem = Plants.Of(["x2", "-sin(x1) + u", "x4", "-7*sin(x3) + u"], inputWeight: 1e12);
        FailsOnly("swing too often", problem.Quadratic(), AnyValue with { Runs = 4 });
    }

    [Fact]
    public void ABrokenStateLimit()
    {
        ControlProblem problem = Plants.Of(["x2", "u"], more: "limits = { x1 = [-1.2, 1.2] }");
        FailsOnly("break a limit that can be kept", problem.Quadratic(), AnyValue);
    }

    [Fact]
    public void StartsThatNoInputSaves()
    {
        // The unstable mode x + v can be held only below 1, which is a third of the domain.
        VerificationReport report =
            FailsOnly("limits are too tight", Plants.Fault("hopeless").Quadratic(), AnyValue with { Runs = 256 });

        Assert.Equal(1.0 / 3, report.SavableFraction, 0.1);
        IEnumerable<Trial> infeasible = report.Trials.Where(trial => trial.IsInfeasible);
        Assert.All(infeasible, trial => Assert.True(Math.Abs(trial.Start.State.Sum()) > 0.99));
        Assert.Equal(0, report.LostRuns);
    }

    [Fact]
    public void AResidual() =>
        FailsOnly(
            "residual on fresh states",
            Plants.Of(["0.1*x1^3*sin(40*x1) + u"]).Quadratic(),
            AnyValue with { Tolerance = 0.01 });

    [Fact]
    public void AResidualNearTheSetpoint()
    {
        ControlProblem problem = Plants.Of(["0.3*x1*(x1/0.02)^2*exp(-(x1/0.02)^2) + u"]);
        FailsOnly("residual near the set-point", problem.Quadratic(), AnyValue with { Tolerance = 0.035 });
    }

    [Fact]
    public void AValueThatIsWrongOutsideTheDomain()
    {
        ControlProblem problem = ProblemFile.Parse("""
            states = ["x", "v"]
            inputs = ["u"]
            dynamics = { x = "v", v = "u + 2*v*x^2" }
            cost = { Q = 1, R = 1 }
            domain = { x = [-1e-3, 1e-3], v = [-1, 1] }
            """).Problem;
        FailsOnly("off the closed-loop cost", problem.Quadratic(), AnyValue with { Tolerance = 1e-3 });
    }

    [Fact]
    public void ACostAboveThatOfLqr()
    {
        // The gain k on an integrator costs (1 + k²) / 2k of the least.
        VerificationReport report =
            FailsOnly("times LQR's", Plants.Of(["u"]).Quadratic(1.048), AnyValue with { Tolerance = 0.049 });
        Assert.Equal((1 + 1.048 * 1.048) / (2 * 1.048), report.CostRatioToLqr!.Value, 1e-5);
    }

    [Fact]
    public void ACostFarAboveTheLeast()
    {
        ControlProblem problem = ProblemFile.Load(Checkout.Example("plants/double-integrator")).Problem;
        FailsOnly("times that of optimal trajectories", problem.Quadratic(), AnyValue);
    }

    [Fact]
    public void AChangedPlantThatRestsElsewhere()
    {
        ControlProblem problem = Plants.Of(["u - load"], halfWidth: 1e4, more: "parameters = { load = 1 }");
        OperatingConditions heavier = new() { PlantChanges = new Dictionary<string, double> { ["load"] = 1.25 } };
        FailsOnly("near x1 = -0.25", problem.Quadratic(), AnyValue with { Conditions = heavier });
    }

    [Fact]
    public void ADelayBeyondTheMargin() =>
        FailsOnly(
            "above its margin of 1.57",
            Plants.Of(["u"]).Quadratic(),
            AnyValue with { Conditions = new() { Delay = 1.6 } });

    // No controller has these figures alone, since each would show in the residual too.
    [Theory]
    [InlineData("off the open-loop solutions", 4, 0.1, 1)]
    [InlineData("too few to compare with", 1, 0, 1)]
    [InlineData("From starts near the set-point", 4, 0, 1.3)]
    public void OneFigureOfASoundReport(string expected, int converged, double referenceError, double nearCostRatio)
    {
        Controller controller = Plants.Of(["u"]).Quadratic();
        VerificationOptions options = new() { Runs = 8, ReferenceSolutions = 4 };
        VerificationReport sound = Verifier.Verify(controller, options);
        VerificationReport spoilt = sound with { ReferenceSolutions = converged, ReferenceError = referenceError };
        Findings findings = Plants.FindingsOf(sound) with { NearCostRatio = nearCostRatio };
        Verdict verdict = new(controller, options, new(controller, new()), spoilt, findings);

        Assert.Empty(sound.Failures);
        Assert.Contains(expected, Assert.Single(verdict.Decide().Failures));
    }

    private static VerificationReport FailsOnly(string expected, Controller controller, VerificationOptions options)
    {
        VerificationReport report = Verifier.Verify(controller, options);
        Assert.True(report.Failures.Count == 1, "The failures are: " + string.Join(" | ", report.Failures));
        Assert.True(report.Failures[0].Contains(expected, StringComparison.Ordinal), report.Failures[0]);
        return report;
    }
}
