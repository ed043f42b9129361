namespace RkhsPi.Tests;

public class ProfileCommandTests
{
    [Fact]
    public void APolicyLawIsMeasuredInAFreshProcessWithNothingCompiledOrAllocated()
    {
        using Scratch scratch = new();
        Specimens.RandomPolicy(Examples.Problem("pendulum"), centers: 45).Save(scratch["policy.rkhs"]);
        Tool run = new(0, new Shell("dotnet", Checkout.Tool, "profile", scratch["policy.rkhs"], "--json").Run(), "");
        Assert.Equal("policy", run.Json["method"]!.ToString());
        Assert.Equal(45, run["centers"]);
        Assert.Equal(0, run["compiledMethods"]);
        Assert.Equal(0, run["allocatedBytes"]);
        Assert.InRange(run["fastestSeconds"], double.Epsilon, run["medianSeconds"]);
        Assert.InRange(run["p999Seconds"], run["medianSeconds"], run["maxSeconds"]);
    }
}
