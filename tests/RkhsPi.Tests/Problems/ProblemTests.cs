using RkhsPi.Problems;

namespace RkhsPi.Tests;

public class ProblemTests
{
    [Fact]
    public void DelegatesAndFormulasGiveTheSameLinearisation()
    {
        Linearization differences = Models.VanDerPol().Linearize();
        Linearization exact = Examples.Problem("van-der-pol").Linearize();
        Assert.Equal(new double[,] { { 0, 1 }, { -1, 1 } }, exact.A);
        Errors.AtMost(1e-10, Errors.Relative(exact.P.Cast<double>(), differences.P.Cast<double>()));
    }

    [Fact]
    public void TheHoldingInputIsSolvedFor()
    {
        double holding = Examples.Problem("levitation").Plant.Law.Holding[0];
        Assert.Equal(0.01 * Math.Sqrt(9.81 * 0.05 / 1e-4), holding, 1e-12);
    }

    [Fact]
    public void AMalformedModelNamesItsFault()
    {
        static void Refused(string text, ControlProblem problem) =>
            Assert.Contains(text, Assert.Throws<ProblemException>(() => HjbSolver.Solve(problem)).Message);
        Refused("positive definite", Models.VanDerPol(weight: new[,] { { -1.0 } }));
        Refused("positive definite", Models.VanDerPol(weight: new double[,] { { 1, 2 }, { 2, 1 } }));
        Refused("symmetric", Models.VanDerPol(weight: new[,] { { 1, 0.5 }, { 0, 1 } }));
        Refused("needs 1", Models.VanDerPol(weight: new double[,] { { 1, 0 } }));
        Refused("index out of range", Models.VanDerPol(drift: (x, f) => f[2] = x[0]));
        Refused("x1 is not finite", Models.VanDerPol(drift: (x, f) => f[0] = x[1] > 0.9 ? double.NaN : x[1]));
        Refused("not an equilibrium", Models.VanDerPol(drift: (x, f) => f[0] = x[1] + 0.1));
        Refused("negative", Models.VanDerPol(cost: x => x[0] * x[0] - x[1] * x[1]));
        Refused("not stabilizable", Models.VanDerPol(drift: (x, f) => f[0] = x[0]));
    }

    [Fact]
    public void TheLimitedInputForAFullWeightIsWhereCoordinateDescentEnds()
    {
        Assert.All(Enumerable.Range(0, 300), seed =>
        {
            Random random = new(seed);
            int m = 2 + seed % 5;
            double[][] root = [.. random.Numbers(m * m).Chunk(m)];
            double Entry(int i, int j) => NaiveKernel.Dot(root[i], root[j]) + (i == j ? 0.2 : 0);
            double[] weight = [.. Enumerable.Range(0, m * m).Select(k => Entry(k / m, k % m))];
            double[] holding = random.Numbers(m);
            double[] slope = [.. random.Numbers(m).Select(entry => 5 * entry)];
            double[] expected = [.. holding];
            double[] actual = new double[m];
            double[] lower = [.. holding.Select((at, i) => i == 1 ? double.NegativeInfinity : at - 0.5)];
            double[] upper = [.. holding.Select(at => at + 1)];
            for (int step = 0; step < 2000 * m; step++)
            {
                int i = step % m;
                double weighted = Enumerable.Range(0, m).Sum(j => weight[i * m + j] * (expected[j] - holding[j]));
                double derivative = slope[i] / 2 + weighted;
                expected[i] = Math.Clamp(expected[i] - derivative / weight[i * m + i], lower[i], upper[i]);
            }

            new InputLaw(weight, holding, lower, upper).Minimize(slope, actual);
            Errors.AtMost(1e-10, Errors.Relative(expected, actual));
        });
    }
}
