using MathNet.Numerics.LinearAlgebra;
using RkhsPi.Numerics;

namespace RkhsPi.Tests;

public class SelectionTests
{
    private static readonly Kernel Kernel = new(KernelProfile.Matern52, 2, 2);

    [Theory]
    [InlineData(SelectionRule.Exact)]
    [InlineData(SelectionRule.Fast)]
    public void TheResidualIsTheTrueMaximumAndTheExactRuleIsTheNaiveOne(SelectionRule rule)
    {
        const int Count = 700, Centers = 30;
        double[][] states = [.. new Random(4).Numbers(2 * Count).Chunk(2)];
        double[] points = [.. states.SelectMany(x => x)], rates = [.. states.SelectMany(x => new[] { x[1], -x[0] + x[1] * (1 - x[0] * x[0]) - 3 * x[1] })], block = new double[Count * Count];
        Vector<double> targets = Vector<double>.Build.DenseOfEnumerable(states.Select(x => -(x[0] * x[0] + 1.9 * x[1] * x[1])));
        new KernelBasis(Kernel, 2, points, rates).Gram(points, rates, block);
        Vector<double> Residuals(int[] chosen) => chosen.Length == 0 ? targets / targets : Vector<double>.Abs(1 - Matrix<double>.Build.Dense(Count, chosen.Length, (i, j) => block[chosen[j] * Count + i])
            * Matrix<double>.Build.Dense(chosen.Length, chosen.Length, (i, j) => block[chosen[j] * Count + chosen[i]]).Solve(Vector<double>.Build.Dense(chosen.Length, i => targets[chosen[i]])) / targets);

        CenterSelection selection = GreedySelector.Select(Models.VanDerPol(), Kernel, Candidates.From(points, 2), new() { MaxCenters = Centers, Rule = rule, InitialPolicy = (x, u) => u[0] = -3 * x[1] });
        int[] picked = [.. selection.Centers.ToArray().Chunk(2).Select(center => Array.FindIndex(states, center.SequenceEqual))];
        Assert.Equal(Residuals(picked).Maximum(), selection.Residual, 1e-8);
        for (int k = 1; k < Centers && rule == SelectionRule.Exact; k++)
        {
            Assert.Equal(Residuals(picked[..k]).MaximumIndex(), picked[k]);
        }
    }

    [Theory]
    [InlineData(SelectionRule.Exact, 0)]
    [InlineData(SelectionRule.Fast, 2)]
    public void TheOriginDuplicatesAndAFarTooFlatKernelDoNoHarm(SelectionRule rule, int degree)
    {
        double[] grid = Candidates.Grid(Models.Cube(2), 21).Points;
        CenterSelection selection = GreedySelector.Select(Models.VanDerPol(), new(KernelProfile.Gaussian, 1e-3, degree), Candidates.From([.. grid, .. grid], 2), new() { Rule = rule });
        PolicyIterationResult result = PolicyIteration.Run(Models.VanDerPol(), selection);
        Assert.InRange(selection.Count, 2, 50);
        Assert.True(Spans.AllFinite([selection.Residual, .. result.History.Select(record => record.HjbResidual), result.Controller.At(0.5, 0.5).Value]));
    }

    [Fact]
    public void SelectionStopsAtItsTolerance()
    {
        CenterSelection selection = GreedySelector.Select(Models.VanDerPol(), Kernel, Candidates.Random(Models.Cube(2), 5000), new() { Tolerance = 0.05, MaxCenters = 1000 });
        Errors.AtMost(0.05, selection.Residual);
        Assert.InRange(selection.Count, 10, 300);
    }
}
