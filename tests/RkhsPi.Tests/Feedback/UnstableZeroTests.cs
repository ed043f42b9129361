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
    [InlineData(0, 0.02)]
    [InlineData(1.02, 0.02)]
    [InlineData(0, 0.002)]
    public void ALimitWithAnInverseResponseIsReachedAndLeftAgain(double start, double period)
    {
        string more = Invariant($"sample_time = {period}\nlimits = {{ u = [-3, 3], \"2*x1 - u\" = [-inf, 1] }}");
        LimitFilter filter = new(Design(Plants.Of(["u - x1"], more: more)));
        double x = start;
        double highest = 0;
        void Ask(double wanted)
        {
            for (int sample = 0; sample * period < 20; sample++)
            {
                double[] input = [wanted];
                _ = filter.Apply([x], [], [0], input);
                highest = Math.Max(highest, 2 * x - input[0]);
                x = double.Lerp(input[0], x, Math.Exp(-period));
            }
        }

        Ask(3);
        Assert.InRange(x, 0.98, 1);
        Ask(-3);
        Assert.Equal(-3, x, 1e-3);

        // A start beyond the limit must pass it, but only by a small multiple.
        Assert.InRange(highest, 0.99, 1 + 3 * Math.Max(start - 1, 0));
    }

    // The supply takes back 2500 W. A load that falls faster than that can hold would fall ever faster.
    [Theory]
    [InlineData(200, 0)]
    [InlineData(300, 0)]
    [InlineData(300, 1.02)]
    public void AHoistFallsNoFasterThanItsPowerCanHold(double mass, double shareAtStart)
    {
        const double Period = 0.02;
        double weight = 9.81 * mass;
        double fastest = (weight - Math.Sqrt(weight * weight - 4 * 40 * 2500)) / (2 * 40);
        LimitFilter filter = new(Design(HardPlants.Problem("further/hoist")));
        double v = -shareAtStart * fastest;
        double mostPower = 0;
        for (int sample = 0; sample < 500; sample++)
        {
            double[] force = [0];
            _ = filter.Apply([0, v], [mass, 2], [weight], force);
            mostPower = Math.Max(mostPower, -force[0] * v);
            v += Period * (force[0] - 40 * v - weight) / mass;
        }

        Assert.InRange(-v / fastest, 0.97, 1);
        Errors.AtMost(1 + 5 * Math.Max(shareAtStart - 1, 0), mostPower / 2500);
    }

    // There the limit leaves under 1% more force than holds the speed.
    [Theory]
    [InlineData(2500)]
    [InlineData(3500)]
    [InlineData(4500)]
    public void AtTheEdgeOfATrapALawGetsAllTheForceThatIsLeft(double wanted)
    {
        const double Mass = 160.1385;
        const double Speed = 1.6443;
        double[] force = [wanted];
        _ = new LimitFilter(Design(HardPlants.Problem("further/hoist"))).Apply([0, -Speed], [Mass, 2], [9.81 * Mass], force);
        Assert.InRange(force[0] * Speed / 2500, 0.993, 1);
    }

    [Theory]
    [InlineData("u - 1", "u*x2", "[-0.5, inf]", true)]
    [InlineData("u - 1", "u*x2", "[-inf, 0.5]", false)]
    [InlineData("u", "u + x2", "[-0.5, 0.5]", false)]
    [InlineData("u - 1 - 2*x1", "u*x2", "[-0.5, inf]", false)]
    public void ATrapIsFoundOnlyWhereNothingCanFreeARun(string rate, string formula, string range, bool expected)
    {
        ControlProblem problem = Plants.Of(["x2", rate], more: $"limits = {{ u = [-4, 4], '{formula}' = {range} }}");
        Assert.Equal(expected, Design(problem).Tables.Constraints.Any(each => each.HasTrap));
    }

    [Theory]
    [InlineData("further/pull-up", 4)]
    [InlineData("further/hoist", 3)]
    public void AControllerFileKeepsTheWeights(string plant, int count)
    {
        Controller controller = Specimens.FilteredLqr(HardPlants.Problem(plant));
        using Scratch scratch = new();
        controller.Save(scratch["saved.rkhs"]);
        Probe[] probes = Probe.Of(controller.Plant, new DomainSampler(controller.Plant, 3, extent: 2).Uniform(100));
        double[] Inputs(Controller each) => [.. Answer.Inputs([.. probes.Select(probe => probe.Ask(each))])];
        Assert.Equal(count, controller.PolicyLaw!.Tables.Filter!.Tables.Constraints.Count(each => each.RateWeights.Length > 0));
        Assert.Equal(Inputs(controller), Inputs(Controller.Load(scratch["saved.rkhs"])));
    }

    private static FilterModel Design(ControlProblem problem) => FilterDesign.For(new BatchedPlant(problem.Plant))!.Model;
}
