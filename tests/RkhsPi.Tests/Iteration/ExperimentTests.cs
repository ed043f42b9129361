using RkhsPi.Cli;
using Xunit.Abstractions;

namespace RkhsPi.Tests;

/// <summary>The paper's experiments at full size.</summary>
public class ExperimentTests(ITestOutputHelper output)
{
    [Theory]
    [Trait("Category", "Slow")]
    [InlineData("linear-heat")]
    [InlineData("nonlinear-heat")]
    public void ARadialKernelReachesItsErrorWithManyStates(string name) => EachReachesItsError(name, "radial", 1e-2);

    [Theory]
    [InlineData("toy", "product", 1e-6)]
    [InlineData("toy", "radial", 1e-6)]
    [InlineData("van-der-pol", "product", 1e-7)]
    [InlineData("van-der-pol", "radial", 1e-6)]
    [InlineData("linear-heat", "product", 1e-7)]
    [InlineData("nonlinear-heat", "product", 1e-4)]
    public void EachReachesItsError(string name, string kernel, double allowed)
    {
        Tool run = Tool.Succeed("reproduce", name, "--kernel", kernel, "--json");
        output.WriteLine(Invariant($"Error {run["testError"]:E2}"));
        Errors.AtMost(allowed, run["testError"]);
        if ((name, kernel) == ("linear-heat", "product"))
        {
            // The symmetric 50 × 50 matrices have 1275 dimensions.
            double[] history = [.. run.Json["greedyResiduals"]!.AsArray().GetValues<double>()];
            Assert.True(history[1250] > 0.1);
            Errors.AtMost(1e-4, history[1280..].Max());
        }
    }

    [Fact]
    public void ToyWithExactSelectionShowsThePapersFindings()
    {
        Tool run = Tool.Succeed("reproduce", "toy", "--selection", "exact", "--json");
        Assert.Equal(200, run["centers"]);
        Errors.AtMost(1e-5, run["greedyResidual"]);
        Errors.AtMost(1e-6, run.Json["testErrors"]![3]!.GetValue<double>());
    }

    [Fact]
    [Trait("Category", "Slow")]
    public void NonlinearHeatNeedsNoSettings()
    {
        Experiment heat = Experiment.Create("nonlinear-heat", KernelKind.Product);
        double error = heat.TestError(HjbSolver.Solve(heat.Problem).Controller.Function);
        output.WriteLine(Invariant($"Error {error:E2}"));
        Errors.AtMost(1e-4, error);
    }
}
