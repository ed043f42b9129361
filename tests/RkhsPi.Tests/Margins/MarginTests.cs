using RkhsPi.Margins;

namespace RkhsPi.Tests;

public class MarginTests
{
    [Theory]
    [InlineData(0, 1)]
    [InlineData(1, 3)]
    [InlineData(-1, 3)]
    [InlineData(1e-4, 5e-4)]
    [InlineData(1e5, 2e5)]
    public void AFirstOrderLoopHasItsClosedForms(double pole, double gain)
    {
        StabilityMargins margins = Of(Plants.Of([Invariant($"{pole}*x1 + u")]), (x, u) => u[0] = -gain * x[0]);

        Assert.Equal(Math.Max(0, pole / gain), margins.LowerGain, 1e-6);
        Assert.Equal(double.PositiveInfinity, margins.UpperGain);
        AssertNear(Math.Acos(pole / gain) / Math.Sqrt(gain * gain - pole * pole), margins.Delay);
        AssertNear(pole == 0 ? 2 / gain : Math.Log((gain + pole) / (gain - pole)) / pole, margins.SampleTime!.Value);
    }

    [Fact]
    public void AWeakLoopAroundAStablePlantToleratesAnything()
    {
        StabilityMargins margins = Of(Plants.Of(["-x1 + u"]), (x, u) => u[0] = -0.5 * x[0]);
        Assert.Equal(0, margins.LowerGain);
        Assert.Equal(double.PositiveInfinity, margins.Delay);
        Assert.Equal(double.PositiveInfinity, margins.SampleTime);
    }

    [Fact]
    public void ThreeEqualLagsTurnUnstableAtAGainOfEight()
    {
        StabilityMargins margins = Of(Plants.Of(["x2 - x1", "x3 - x2", "u - x3"]), (x, u) => u[0] = -2 * x[0]);
        double crossover = Math.Sqrt(Math.Pow(2, 2.0 / 3) - 1);

        AssertNear(4, margins.UpperGain);
        AssertNear((Math.PI - 3 * Math.Atan(crossover)) / crossover, margins.Delay);
    }

    [Fact]
    public void ANarrowResonanceIsNotMissed()
    {
        // The loop gain passes one only within 0.05% of the resonance, with a phase margin of a quarter turn.
        const double Damping = 1e-3;
        StabilityMargins margins = Of(Plants.Of(["x2", "-x1 + u"]), (x, u) => u[0] = -Damping * x[1]);
        AssertNear(Math.PI / (Damping + Math.Sqrt(Damping * Damping + 4)), margins.Delay);
    }

    [Fact]
    public void TwoLoopsHaveTheMarginsOfTheWeaker()
    {
        StabilityMargins margins = Of(Models.TwoRoots(), (x, u) =>
        {
            u[0] = -2 * x[0] + x[1];
            u[1] = -5 * x[1];
        });

        AssertNear(0.5, margins.LowerGain);
        AssertNear(Math.Acos(0.2) / Math.Sqrt(24), margins.Delay);
    }

    [Theory]
    [InlineData(1.5, 1 / 1.5)]
    [InlineData(1, 1)]
    public void ASampledIntegratorHasItsClosedForms(double gain, double delay)
    {
        // With a delay d within one sample of length 1, the poles solve z² − (1 − k (1 − d)) z + k d = 0.
        StabilityMargins margins = Of(Plants.Of(["u"], more: "sample_time = 1"), (x, u) => u[0] = -gain * x[0]);

        AssertNear(2 / gain, margins.UpperGain);
        AssertNear(delay, margins.Delay);
        Assert.Null(margins.SampleTime);
    }

    [Theory]
    [InlineData(3)]
    [InlineData(40)]
    public void ADelayOfWholeSamplesHasItsClosedForm(int samples)
    {
        // x ← x − k x(t − d) is stable for k below 2 cos(dπ / (2d + 1)).
        double gain = 2 * Math.Cos(samples * Math.PI / (2 * samples + 1));
        StabilityMargins margins = Of(Plants.Of(["u"], more: "sample_time = 1"), (x, u) => u[0] = -gain * x[0]);
        Assert.Equal(samples, margins.Delay, 1e-3 * samples);
    }

    [Fact]
    public void ALoopWithMillionsOfSamplesInARunHasItsToleratedSampleTime()
    {
        // The fast state is that of the next test. The slow one has next to no cost.
        ControlProblem problem = ProblemFile.Parse("""
            states = ["fast", "slow"]
            inputs = ["u"]
            dynamics = { fast = "u", slow = "-1e-5*slow" }
            cost = { Q = [1, 1e-9], R = 1 }
            domain = { fast = [-1, 1], slow = [-1, 1] }
            """).Problem;
        VerificationReport report = Verifier.Verify(problem.Quadratic(), new() { Runs = 16 });

        Assert.InRange(report.ToleratedSampleTime!.Value, 0.639 / Math.Sqrt(2), 0.639);
    }

    [Fact]
    public void TheToleratedSampleTimeCostsAtMostATenthMore()
    {
        // Holding u = −x on an integrator for T costs (2 − T + T²/3) / (2 − T), which is 1.1 at T = 0.639.
        VerificationReport report = Verifier.Verify(Plants.Of(["u"]).Quadratic(), new() { Runs = 16 });

        Assert.InRange(report.ToleratedSampleTime!.Value, 0.639 / Math.Sqrt(2), 0.639);
        AssertNear(2, report.Margins!.SampleTime!.Value);
    }

    private static void AssertNear(double expected, double actual) => Assert.Equal(expected, actual, 1e-5 * expected);

    private static StabilityMargins Of(ControlProblem problem, StateFunction policy)
    {
        LinearLoop linear = new(new(problem.Plant, policy));
        return linear.Margins(default).All(linear.DecayRate);
    }
}
