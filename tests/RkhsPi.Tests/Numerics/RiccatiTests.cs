using RkhsPi.Cli;
using RkhsPi.Numerics;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Tests;

public class RiccatiTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(1e7)]
    [InlineData(1e-7)]
    public void TheDoubleIntegratorWithASemidefiniteCostHasItsClosedFormInAnyUnits(double unit)
    {
        Matrix p = Riccati.Solve(Of(0, unit, 0, 0), Of(0, 0, 0, 1 / (unit * unit)), Of(1, 0, 0, 0)).P!;
        double[] inPlainUnits = [p[0, 0], p[0, 1] / unit, p[1, 1] / (unit * unit)];
        Errors.AtMost(1e-12, Errors.Relative([Math.Sqrt(2), 1, Math.Sqrt(2)], inPlainUnits));
    }

    [Fact]
    public void AStiffAndMerelyStabilizablePlantHasItsClosedForm()
    {
        Matrix p = Riccati.Solve(Of(-1e8, 0, 0, 1), Of(0, 0, 0, 1), Of(1, 0, 0, 1)).P!;
        Errors.AtMost(1e-12, Errors.Relative([1, 1 + Math.Sqrt(2)], [2e8 * p[0, 0], p[1, 1]]));
    }

    [Fact]
    public void TheHeatModelHasThePublishedSpectrumAndTrace()
    {
        Linearization heat = new HeatModel(nonlinear: false).Problem.Linearize();
        double[] poles = [.. Riccati.Eigenvalues(Matrix.Build.DenseOfArray(heat.A)).Select(pole => pole.Real)];
        Assert.Equal(-25655.47, poles.Min(), 0.01);
        Assert.Equal(-49.5146, poles.Max(), 1e-4);
        Assert.Equal(0.02826401769, Matrix.Build.DenseOfArray(heat.P).Trace(), 1e-11);
    }

    [Fact]
    public void RandomPlantsGetAStabilizingSolution() => Assert.All(Enumerable.Range(0, 40), seed =>
    {
        Random random = new(seed);
        int n = 1 + seed % 8;
        Matrix a = Of(random.Numbers(n * n));
        Matrix b = Matrix.Build.Dense(n, 2, random.Numbers(2 * n));
        Matrix c = Matrix.Build.Dense(n, 1, random.Numbers(n));
        Matrix g = b.TransposeAndMultiply(b);
        Matrix q = c.TransposeAndMultiply(c);
        Matrix p = Riccati.Solve(a, g, q).P!;
        Errors.AtMost(1e-9, Errors.Relative((p * g * p).Enumerate(), (a.Transpose() * p + p * a + q).Enumerate()));
        Assert.All(Riccati.Eigenvalues(a - g * p), pole => Assert.True(pole.Real < 0));
    });

    [Fact]
    public void TheCauseOfAFailureIsNamed()
    {
        RiccatiResult unreachable = Riccati.Solve(Of(-1, 0, 0, 2), Of(1, 0, 0, 0), Of(1, 0, 0, 1));
        Assert.Equal(RiccatiFault.NotStabilizable, unreachable.Fault);
        Assert.Equal(1, unreachable.State);
        Assert.Equal(2, unreachable.Poles[0].Real, 1e-10);

        RiccatiResult unseen = Riccati.Solve(Of(0, 1, -1, 0), Of(0, 0, 0, 1), Of(0, 0, 0, 0));
        Assert.Equal(RiccatiFault.NotDetectable, unseen.Fault);
    }

    private static Matrix Of(params double[] rows)
    {
        int n = (int)Math.Sqrt(rows.Length);
        return Matrix.Build.DenseOfRowMajor(n, n, rows);
    }
}
