using System.Diagnostics.CodeAnalysis;
using RkhsPi.Numerics;

namespace RkhsPi.Tests;

public class ControllerTests
{
    [Fact]
    public void StatusesFollowTheState()
    {
        Controller controller = Examples.Solved("van-der-pol-limited");
        Assert.Equal(ControlStatus.Ok, controller.At(0.1, 0).Status);
        Assert.Equal((ControlStatus.Saturated, -1), (controller.At(0, 0.9).Status, controller.At(0, 0.9).Input[0]));
        Assert.Equal(ControlStatus.OutsideDomain, controller.At(1.01, 0).Status);
        Assert.Equal((ControlStatus.LqrFallback, 1), (controller.At(-50, 0).Status, controller.At(-50, 0).Input[0]));
        Assert.Equal(ControlStatus.StateNotFinite, controller.At(double.NaN, 0).Status);
        Assert.Equal(double.NaN, controller.At(0, double.NegativeInfinity).Value);
    }

    [Fact]
    public void FarOutsideTheInputIsLqrsAndItGetsThereWithoutAJump()
    {
        Controller controller = Examples.Solved("van-der-pol");
        double[,] gain = controller.Problem.Linearize().Gain;
        Assert.Equal(-(30 * gain[0, 0] + 40 * gain[0, 1]), controller.At(30, 40).Input[0], 1e-10);
        double LargestStep(int count)
        {
            double spacing = 3.0 / count;
            double InputAt(int k) => controller.At(spacing * k, 0.7 * spacing * k).Input[0];
            double[] inputs = [.. Enumerable.Range(0, count).Select(InputAt)];
            return inputs.Zip(inputs[1..], (a, b) => Math.Abs(a - b)).Max();
        }

        // A slope's steps shrink with the grid, and a jump does not.
        double fine = LargestStep(30_000);
        Errors.AtMost(0.11, fine / LargestStep(3000));
        Errors.AtMost(0.02, fine);
    }

    [Theory]
    [InlineData("van-der-pol-limited")]
    [InlineData("levitation")]
    [InlineData("toy")]
    public void AnyStateGetsAFiniteInputWithinTheLimitsAndNoUnflaggedNaN(string name)
    {
        Controller controller = Examples.Solved(name);
        Random random = new(1);
        double[] special = [double.NaN, double.PositiveInfinity, double.MinValue, double.MaxValue, double.Epsilon, 0];
        double Stretched(double x) => x * Math.Pow(10, random.Next(2) * random.Next(-3, 308));
        double Extreme(double x) => random.Next(4) == 0 ? special[random.Next(6)] : Stretched(x);
        double lowest = Math.Max(double.MinValue, controller.Plant.Law.Lower[0]);
        double highest = Math.Min(double.MaxValue, controller.Plant.Law.Upper[0]);
        for (int k = 0; k < 20_000; k++)
        {
            double[] state = [.. random.Numbers(controller.StateCount).Select(Extreme)];
            (ControlStatus status, double value, double[] input, double[] gradient) = controller.At(state);
            Assert.InRange(input[0], lowest, highest);
            Assert.Equal(!Spans.AllFinite(state), status == ControlStatus.StateNotFinite);
            Assert.Equal(Spans.AllFinite(state), Spans.AllFinite([value, .. gradient]));
        }
    }

    [Fact]
    [SuppressMessage("Usage", "CA2201", Justification = "It stands for any fault in a user's model.")]
    public void AnInputMatrixThatThrowsGivesTheFallback()
    {
        bool broken = false;
        ControlProblem problem = Models.VanDerPol(inputMatrix: (_, g) => g[1] = broken ? throw new Exception() : 1);
        Controller controller = HjbSolver.Solve(problem, new() { MaxCenters = 30 }).Controller;
        broken = true;
        Assert.Equal(ControlStatus.LqrFallback, controller.At(0.5, 0.5).Status);
    }

    [Fact]
    public void TheGradientIsTheValuesInTheUsersUnits()
    {
        Controller controller = Examples.Solved("levitation");
        double[] state = [0.011, 0.02, 0.6];
        double[] direction = [1e-3, -0.03, 0.1];
        double byDifferences = NaiveKernel.Slope(x => controller.At(x).Value, state, direction, 1e-2);
        double byGradient = NaiveKernel.Dot(controller.At(state).Gradient, direction);
        Errors.AtMost(1e-5, Errors.Relative([byDifferences], [byGradient]));
    }

    [Fact]
    public void AnglesWrap()
    {
        Controller controller = Controller.Load(Examples.Data("version-1.rkhs"));
        double InputAfter(int turns) => controller.At(1.3 + turns * Math.Tau, 0.2).Input[0];
        Assert.All(new[] { -3, 1, 100 }, turns => Assert.Equal(InputAfter(0), InputAfter(turns), 1e-7));
    }

    [Fact]
    public void BatchesAndThreadsAgreeWithSingleCallsAndNothingIsAllocated()
    {
        const int Count = 1003;
        Controller controller = Examples.Solved("van-der-pol-limited");
        double[] states = [.. new Random(2).Numbers(2 * Count).Select((x, k) => k == 77 ? double.NaN : 2 * x)];
        double[] inputs = new double[Count];
        double[] values = new double[Count];
        ControlStatus[] statuses = new ControlStatus[Count];
        Allocations.None(() => controller.EvaluateBatch(states, inputs, values, statuses));
        var single = states.Chunk(2).AsParallel().AsOrdered().WithDegreeOfParallelism(4).Select(controller.At).ToArray();
        Assert.Equal(single.Select(result => result.Status), statuses);
        Assert.Equal(5, statuses.Distinct().Count());
        Errors.AtMost(1e-6, Errors.Relative(single.Select(result => result.Input[0]), inputs));
        Assert.Equal(states.Chunk(2).Select(state => controller.At(state).Value), single.Select(result => result.Value));
        Allocations.None(() =>
        {
            for (int k = 0; k < Count; k++)
            {
                controller.Evaluate(states.AsSpan(2 * k, 2), inputs.AsSpan(0, 1));
            }
        });
    }

    [Theory]
    [InlineData("van-der-pol-limited")]
    [InlineData("cart-pole")]
    [InlineData("toy")]
    [InlineData("version-1")]
    public void AfterTheWarmUpAFreshProcessCompilesNothing(string name)
    {
        using Scratch scratch = new();
        bool isStored = name == "version-1";
        Controller controller = isStored ? Controller.Load(Examples.Data("version-1.rkhs")) : Examples.Solved(name);
        controller.Save(scratch["controller"]);
        Tool run = new(0, new Shell("dotnet", Checkout.Tool, "profile", scratch["controller"], "--json").Run(), "");
        Assert.Equal((0, 0), (run["compiledMethods"], run["allocatedBytes"]));
        Assert.InRange(run["medianSeconds"], double.Epsilon, run["p999Seconds"]);
    }
}
