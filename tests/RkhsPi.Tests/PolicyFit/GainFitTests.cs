using RkhsPi.Feedback;
using RkhsPi.PolicyFit;

namespace RkhsPi.Tests;

public class GainFitTests
{
    // LQR's gain is a + √(a² + 1), whatever the target and the load.
    private const string Text = """
        states = ["x"]
        inputs = ["u"]
        parameters = { target = 0, a = 0, load = 0 }
        runtime = { target = [-0.5, 0.5], a = [-1, 1], load = [-1, 1] }
        dynamics = { x = "a*x + load + u" }
        setpoint = { x = "target" }
        cost = { Q = 1, R = 1 }
        domain = { x = [-1, 1] }
        """;

    [Fact]
    public void OnlyAParameterThatChangesTheGainGetsTerms()
    {
        GainSchedule gains = GainFit.For(Examples.Parse(Text).Plant);
        Assert.Equal([1], gains.Parameters);
        Assert.All([-1, -0.4, 0.7, 1], a => Assert.Equal(a + Math.Sqrt(a * a + 1), gains.At([1, a, -1])[0], 0.005));
    }

    [Fact]
    public void TheFileKeepsWhichThoseAre()
    {
        using Scratch scratch = new();
        Controller saved = Specimens.FilteredLqr(Examples.Parse(Text));
        saved.Save(scratch["gains.rkhs"]);
        GainSchedule loaded = Controller.Load(scratch["gains.rkhs"]).PolicyLaw!.Tables.Gains;
        Assert.Equal([1], loaded.Parameters);
        Assert.Equal(saved.PolicyLaw!.Tables.Gains.Coefficients, loaded.Coefficients);
    }
}
