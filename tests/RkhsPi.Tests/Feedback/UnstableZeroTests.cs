using RkhsPi.Feedback;
using RkhsPi.PolicyFit;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Verification;

namespace RkhsPi.Tests;

public class UnstableZeroTests
{
    // The capture point's speed is v + √(g l) lean + l rate.
    [Fact]
    public void ABalancerIsBrakedByTheSpeedOfItsCapturePoint()
    {
        const double Length = 0.5;
        double zero = Math.Sqrt(9.81 / Length);
        FilterConstraint[] constraints = Design(HardPlants.Problem("further/balancer")).Tables.Constraints;
        FilterConstraint upper = constraints.Last(each => each.IsMinimumPhase);
        Assert.Equal(Timing.Braking, upper.Timing);
        Assert.Equal([0, 1 / zero, Length, Length / zero], upper.RateWeights, (a, b) => Math.Abs(a - b) < 1e-6);
    }

    [Fact]
    public void AZeroOfTheUprightPendulumIsNotUsedInASwingUp()
    {
        string text = File.ReadAllText(Checkout.Example("plants/end-stops")).Replace("x = [-0.45, 0.45]", "v = [-2, 2]");
        FilterConstraint[] constraints = Design(Examples.Parse(text)).Tables.Constraints;
        Assert.NotEmpty(constraints);
        Assert.All(constraints, each => Assert.Empty(each.RateWeights));
    }

    // y = 2 x − u has the transfer function (1 − s)/(1 + s). From x > 1, holding y at 1 would drive x ever higher.
    [Theory]
    [InlineData(0)]
    [InlineData(1.02)]
    public void ALimitWithAnInverseResponseIsReachedAndLeftAgain(double start)
    {
        const double Period = 0.02;
        string more = Invariant($"sample_time = {Period}\nlimits = {{ u = [-3, 3], \"2*x1 - u\" = [-inf, 1] }}");
        LimitFilter filter = new(Design(Plants.Of(["u - x1"], more: more)));
        double x = start;
        double highest = 0;
        void Ask(double wanted)
        {
            for (int sample = 0; sample < 1000; sample++)
            {
                double[] input = [wanted];
                _ = filter.Apply([x], [], [0], input);
                highest = Math.Max(highest, 2 * x - input[0]);
                x = double.Lerp(input[0], x, Math.Exp(-Period));
            }
        }

        Ask(3);
        Assert.InRange(x, 0.98, 1);
        Ask(-3);
        Assert.Equal(-3, x, 1e-3);

        // A start beyond the limit must pass it, but only by a small multiple.
        Assert.InRange(highest, 0.99, 1 + 3 * Math.Max(start - 1, 0));
    }

    [Fact]
    public void AControllerFileKeepsTheWeights()
    {
        Controller controller = Specimens.FilteredLqr(HardPlants.Problem("further/pull-up"));
        using Scratch scratch = new();
        controller.Save(scratch["pull-up.rkhs"]);
        Probe[] probes = Probe.Of(controller.Plant, new DomainSampler(controller.Plant, 3, extent: 2).Uniform(100));
        double[] Inputs(Controller each) => [.. Answer.Inputs([.. probes.Select(probe => probe.Ask(each))])];
        Assert.Equal(4, controller.PolicyLaw!.Tables.Filter!.Tables.Constraints.Count(each => each.RateWeights.Length > 0));
        Assert.Equal(Inputs(controller), Inputs(Controller.Load(scratch["pull-up.rkhs"])));
    }

    private static FilterModel Design(ControlProblem problem) => FilterDesign.For(new BatchedPlant(problem.Plant))!.Model;
}
