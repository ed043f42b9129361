using RkhsPi.Formulas;
using RkhsPi.Problems;

namespace RkhsPi.Tests;

public class FiniteModelTests
{
    [Fact]
    public void ASmallPatchIsRefusedWithItsPlaceAndFormula()
    {
        ControlProblem problem = Plants.Fault("nan-patch");
        ProblemException fault = Assert.Throws<ProblemException>(() => HjbSolver.Solve(problem));
        Assert.Equal("dynamics.v", fault.Key);
        Assert.Contains("near x = 0.5, v = -0.5", fault.Message);
        Assert.Contains("sqrt((x - 0.5)^2 + (v + 0.5)^2 - 0.00015)", fault.Message);
    }

    [Theory]
    [InlineData("sqrt((x1 - 0.3)^2 + (x2 - 0.7)^2 - 1e-10)", "x1 = 0.3, x2 = 0.7")]
    [InlineData("sqrt(x1^2 - 0.6*x1 + x2^2 + x2 + 0.339999)", "x1 = 0.3, x2 = -0.5")]
    [InlineData("log(1 - 2*exp(-1e7*((x1 - 0.3)^2 + (x2 - 0.7)^2)))", "x1 = 0.3, x2 = 0.7")]
    [InlineData("(abs(x1 + 0.4) + abs(x2 - 0.2) - 1e-5)^1.5", "x1 = -0.4, x2 = 0.2")]
    [InlineData("asin(1.000001*cos(x1 - 0.6)*cos(x2 - 0.1))", "x1 = 0.6, x2 = 0.1")]
    [InlineData("x2/(x1 - 0.37)", "x1 = 0.37")]
    [InlineData("1e-3/((x1 - 0.37)^2 + (x2 + 0.2)^2)", "x1 = 0.37, x2 = -0.2")]
    [InlineData("tan(x1 + 1)", "x1 = 0.5708")]
    public void EachKindOfSingularityIsFound(string term, string place) =>
        Assert.Contains($"near {place},", Assert.Throws<ProblemException>(() => Check(term)).Message);

    [Theory]
    [InlineData("sqrt(x1 + 1)")]
    [InlineData("sqrt((x1 - 0.3)^2 + x2^2)")]
    [InlineData("sqrt(x1^2 - 0.74*x1 + 0.1369)")]
    [InlineData("sin(x1 - 0.3)/(x1 - 0.3)")]
    [InlineData("(1 - cos(x1 - 0.3))/(x1 - 0.3)^2")]
    [InlineData("atan(x2/(x1 - 0.3))")]
    [InlineData("1/((x1 - 0.3)^2 + 1e-10)")]
    [InlineData("asinh(100*x2)")]
    public void WhatOnlyComesNearOnePasses(string term) => Check(term);

    [Fact]
    public void APatchOfTheRuntimeRangeOrOfTheCostIsFound()
    {
        const string Range = "parameters = { k = 0 }\nruntime = { k = [0, 1] }";
        Action inRange = () => Check("sqrt((k - 0.4)^2 + (x1 - 0.2)^2 - 1e-8)", Range);
        Assert.Contains("x1 = 0.2, k = 0.4", Assert.Throws<ProblemException>(inRange).Message);

        ControlProblem problem = Models.VanDerPol(cost: x => x[0] * x[0] * Math.Sqrt(Patch(x)));
        Assert.Equal("cost", Assert.Throws<ProblemException>(() => HjbSolver.Solve(problem)).Key);
    }

    [Fact]
    public void DelegatesAreSampledDensely()
    {
        ControlProblem problem = Models.VanDerPol(drift: (x, f) => (f[0], f[1]) = (x[1], x[0] * Math.Sqrt(Patch(x))));
        problem.Validate();
        string message = Assert.Throws<ProblemException>(() => HjbSolver.Solve(problem)).Message;
        Assert.Matches(@"x2 is not finite .* x1 = 0\.[45]\d*, x2 = -0\.[45]", message);
    }

    [Fact]
    public void AFailedSolveNamesARootAtTheEdgeOfTheDomain()
    {
        ControlProblem tanks = Plants.Fault("empty-tanks");
        Solution solution = HjbSolver.Solve(tanks, new() { TimeLimit = TimeSpan.FromTicks(1) });
        Assert.Contains("the argument of sqrt(h1) is negative there. Write sqrt(max(h1, 0)).", solution.Message);

        ControlProblem delegates = Models.VanDerPol(drift: (x, f) => (f[0], f[1]) = (x[1], 1 - Math.Sqrt(x[0] + 1)));
        Assert.Contains("x1 = -1.01", FiniteModel.FaultNearby(delegates.Plant, default));
        Assert.Null(FiniteModel.FaultNearby(Plants.Of(["u + 1 - sqrt(max(x1 + 1, 0))"]).Plant, default));
    }

    [Fact]
    public void NoExampleIsRefused()
    {
        foreach (string path in Directory.GetFiles(Checkout.PathOf("examples"), "*.toml", SearchOption.AllDirectories))
        {
            Plant plant = ProblemFile.Load(path).Problem.Plant;
            FiniteModel.Check(plant, default);
            Assert.Null(Periodicity.Fault(plant));
            Assert.Empty(RangeChecks.Check(plant, default));
        }
    }

    [Fact]
    public void AnIntervalHoldsEveryValueOfItsOperation()
    {
        Random random = new(1);
        foreach (Operation operation in Enum.GetValues<Operation>().Where(operation => operation.Arity() > 0))
        {
            for (int trial = 0; trial < 2000; trial++)
            {
                double[] a = [.. random.Numbers(3).Select(number => 5 * number * number * number).Order()];
                double[] b = [.. random.Numbers(3).Select(number => 3 * number).Order()];
                Interval bounds = Interval.Apply(operation, new(a[0], a[2]), new(b[0], b[2]));
                double value = operation.Apply(a[1], b[1]);
                Assert.False(value < bounds.Low - 1e-12 || value > bounds.High + 1e-12, operation.ToString());
            }
        }
    }

    private static double Patch(ReadOnlySpan<double> x) => Math.Pow(x[0] - 0.5, 2) + Math.Pow(x[1] + 0.5, 2) - 0.00015;

    private static void Check(string term, string more = "") =>
        FiniteModel.Check(Plants.Of(["x2", $"u + x1*({term})"], more: more).Plant, default);
}
