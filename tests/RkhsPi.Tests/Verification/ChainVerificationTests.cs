using RkhsPi.Feedback;

namespace RkhsPi.Tests;

public class ChainVerificationTests
{
    // The gain of LQR is 2.2.
    private const string Unstable = """
        states = ["x"]
        inputs = ["u"]
        parameters = { a = 1, idle = 3 }
        dynamics = { x = "a*x + u" }
        cost = { Q = 0.44, R = 1 }
        domain = { x = [-1, 1] }

        """;

    private const string Measured = Unstable + "sample_time = 0.05\ndelay = 0.1\nsensors = { x = 1e-3 }\n";

    private static readonly VerificationOptions Few = new() { Runs = 256 };

    [Fact]
    public void TheVerdictIsOnTheWholeChain()
    {
        Controller controller = Specimens.ChainedLqr(Examples.Parse(Measured));
        VerificationReport report = Verifier.Verify(controller, Few);
        Assert.True(report.Verified);
        Assert.Equal([0.02], report.Chain!.Band);
        Assert.InRange(report.Chain.CostRatioToIdeal!.Value, 1.15, 1.35);

        VerificationReport late = Verifier.Verify(controller, Few with { Conditions = new() { Delay = 0.6 } });
        Assert.False(late.Verified);
        Assert.Contains("do not settle", late.Failures[0]);
    }

    [Fact]
    public void AStartBeyondALimitIsLeftOutAlthoughItDriftsBackInTime()
    {
        string decaying = Unstable.Replace("a = 1", "a = -2") + "sample_time = 0.05\ndelay = 0.2\nlimits = { x = [-0.8, 0.8] }";
        VerificationReport report = Verifier.Verify(Specimens.ChainedLqr(Examples.Parse(decaying)), Few);
        Assert.Empty(report.Failures);
        Assert.Equal(0.8, report.Chain!.CoveredFraction, 0.1);
    }

    [Fact]
    public void AMapsLimitOnAnUncertainInputIsWatched()
    {
        string map = Unstable.Replace("dynamics", "next").Replace("a*x + u", "x + a*u")
            + "sample_time = 1\nuncertain = { a = [0.5, 1.5] }\nlimits = { 'a*u' = [-0.2, 0.2] }";
        Assert.Contains("break a limit", Verifier.Verify(Specimens.ChainedLqr(Examples.Parse(map)), Few).Failures[0]);
    }

    [Fact]
    public void NoiseThatNoBandCoversFails()
    {
        Controller noisy = Specimens.ChainedLqr(Examples.Parse(Measured.Replace("1e-3", "0.5")));
        Assert.False(Verifier.Verify(noisy, Few).Verified);
        Chain chain = noisy.Chain!;
        Controller lenient = new(chain with { Tables = chain.Tables with { Band = [3] } });
        Assert.Contains("the sensors' noise moves x", Verifier.Verify(lenient, Few).Failures[0]);
    }

    [Fact]
    public void TheStressTestFindsTheMarginsOfAScalarLoop()
    {
        StressReport report = Verifier.Stress(Specimens.FilteredLqr(Examples.Parse(Unstable + "sample_time = 0.01")));
        StressLimit Of(string name, int side) => report.Limits.Where(limit => limit.Quantity == name).ElementAt(side);
        Assert.DoesNotContain(report.Limits, limit => limit.Quantity == "idle");
        Assert.Null(Of("a", 0).Failing);

        // The loop is unstable from a = 2.2, below a gain of 1 / 2.2, and from a delay of acos(1 / 2.2) / sqrt(2.2² − 1).
        Assert.InRange(2.2, Of("a", 1).Tolerated, Of("a", 1).Failing!.Value * 1.11);
        Assert.InRange(1 / 2.2, Of("input gain", 0).Failing!.Value / 1.11, Of("input gain", 0).Tolerated);
        Assert.InRange(0.561, Of("extra delay", 0).Tolerated, Of("extra delay", 0).Failing!.Value);
        Assert.Contains("The weakest point is extra delay", report.Summary);
    }

    [Fact]
    public void TheStressTestTellsAnOffsetFromALoss()
    {
        string loaded = Unstable.Replace("a*x + u", "a*x + u + idle") + "sample_time = 0.05";
        StressLimit weakest = Verifier.Stress(Specimens.FilteredLqr(Examples.Parse(loaded))).Weakest!;
        Assert.Equal(("idle", StressFailure.Offset), (weakest.Quantity, weakest.Failure));
    }
}
