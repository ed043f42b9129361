using RkhsPi.Simulations;

namespace RkhsPi.Tests;

public class SingularityTests
{
    [Fact]
    public void AQuadrotorKeepsClearOfGimbalLock()
    {
        StateBound[] bounds = Singularities.Bounds(HardPlants.Problem("quadrotor").Plant);
        Assert.Equal([4, 4], bounds.Select(bound => bound.State));
        Assert.All(bounds, bound => Assert.Equal(double.Lerp(Math.PI / 2, 0.5, 0.3), Math.Abs(bound.End), 0.02));
    }

    [Theory]
    [InlineData("u + x1*sqrt(x1 + 2)", 1)]
    [InlineData("u + x1/(x1^2 - 9)", 2)]
    [InlineData("u + x1^5 + sin(9*x1)", 0)]
    [InlineData("u + x1*exp(-100*(x1 - 2)^2)", 0)]
    public void OnlyPolesAndEndsCount(string rate, int count) =>
        Assert.Equal(count, Singularities.Bounds(Plants.Of([rate]).Plant).Length);
}
