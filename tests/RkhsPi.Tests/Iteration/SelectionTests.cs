using MathNet.Numerics.LinearAlgebra;

namespace RkhsPi.Tests;

public class SelectionTests
{
    private static readonly Kernel Kernel = new(KernelProfile.Matern52, 2, 2);

    [Theory]
    [InlineData(SelectionRule.Exact)]
    [InlineData(SelectionRule.Fast)]
    public void TheResidualIsTheTrueMaximumAndTheExactRuleIsTheNaiveOne(SelectionRule rule)
    {
        const int Centers = 30;
        NaiveSelection naive = new(count: 700);
        SelectionOptions options = new()
        {
            MaxCenters = Centers,
            Rule = rule,
            InitialPolicy = (x, u) => u[0] = -3 * x[1],
        };
        Candidates candidates = Candidates.From(naive.Points, 2);
        CenterSelection selection = GreedySelector.Select(Models.VanDerPol(), Kernel, candidates, options);

        int[] picked = [.. selection.Centers.ToArray().Chunk(2).Select(naive.IndexOf)];
        Assert.Equal(naive.Residuals(picked).Maximum(), selection.Residual, 1e-8);
        for (int k = 1; k < Centers && rule == SelectionRule.Exact; k++)
        {
            Assert.Equal(naive.Residuals(picked[..k]).MaximumIndex(), picked[k]);
        }
    }

    [Theory]
    [InlineData(SelectionRule.Exact, 0)]
    [InlineData(SelectionRule.Fast, 2)]
    public void TheOriginDuplicatesAndAFarTooFlatKernelDoNoHarm(SelectionRule rule, int degree)
    {
        double[] grid = Candidates.Grid(Models.Cube(2), 21).Points;
        Candidates twice = Candidates.From([.. grid, .. grid], 2);
        Kernel flat = new(KernelProfile.Gaussian, 1e-3, degree);
        CenterSelection selection = GreedySelector.Select(Models.VanDerPol(), flat, twice, new() { Rule = rule });
        PolicyIterationResult result = PolicyIteration.Run(Models.VanDerPol(), selection);

        Assert.InRange(selection.Count, 2, 50);
        Assert.True(double.IsFinite(selection.Residual));
        Assert.All(result.History, record => Assert.True(double.IsFinite(record.HjbResidual)));
        Assert.True(double.IsFinite(result.Controller.At(0.5, 0.5).Value));
    }

    [Fact]
    public void SelectionStopsAtItsTolerance()
    {
        Candidates candidates = Candidates.Random(Models.Cube(2), 5000);
        SelectionOptions options = new() { Tolerance = 0.05, MaxCenters = 1000 };
        CenterSelection selection = GreedySelector.Select(Models.VanDerPol(), Kernel, candidates, options);
        Errors.AtMost(0.05, selection.Residual);
        Assert.InRange(selection.Count, 10, 300);
    }

    /// <summary>
    /// Van der Pol's equations under u = −3 x2 at random states, solved anew for each set of centers.
    /// </summary>
    private sealed class NaiveSelection
    {
        private readonly double[][] states;
        private readonly Matrix<double> gram;
        private readonly Vector<double> targets;

        public NaiveSelection(int count)
        {
            Points = new Random(4).Numbers(2 * count);
            states = [.. Points.Chunk(2)];
            double[] rates = [.. states.SelectMany(x => new[] { x[1], -x[0] + x[1] * (1 - x[0] * x[0]) - 3 * x[1] })];
            double[] block = new double[count * count];
            new KernelBasis(Kernel, 2, Points, rates).Gram(Points, rates, block);
            gram = Matrix<double>.Build.Dense(count, count, block);
            targets = Vector<double>.Build.DenseOfEnumerable(states.Select(x => -(x[0] * x[0] + 1.9 * x[1] * x[1])));
        }

        public double[] Points { get; }

        public int IndexOf(double[] state) => Array.FindIndex(states, state.SequenceEqual);

        public Vector<double> Residuals(int[] chosen)
        {
            Matrix<double> columns = Matrix<double>.Build.DenseOfColumnVectors(chosen.Select(gram.Column));
            Matrix<double> square = Matrix<double>.Build.DenseOfRowVectors(chosen.Select(columns.Row));
            Vector<double> weights = square.Solve(Vector<double>.Build.Dense(chosen.Length, i => targets[chosen[i]]));
            return Vector<double>.Abs(1 - columns * weights / targets);
        }
    }
}
