using MathNet.Numerics.LinearAlgebra;
using RkhsPi.Kernels;
using RkhsPi.Numerics;

namespace RkhsPi.Tests;

public class KernelTests
{
    public static IEnumerable<object[]> Kernels => Enum.GetValues<KernelProfile>().SelectMany(profile => Enumerable.Range(0, 7).Select(degree => new object[] { profile, degree }));

    public static IEnumerable<object[]> Widths => Enum.GetValues<KernelProfile>().SelectMany(profile => new[] { 128, 256, 512 }.Select(bits => new object[] { profile, bits }));

    [Theory]
    [MemberData(nameof(Kernels))]
    public void ValuesGradientsAndGramEntriesMatchFiniteDifferences(KernelProfile profile, int degree)
    {
        const int N = 3, Count = 5;
        (Kernel kernel, Random random) = (new(profile, 0.4, degree), new(degree));
        double[] centers = random.Numbers(Count * N), directions = random.Numbers(Count * N), weights = random.Numbers(Count), valueWeights = random.Numbers(Count);
        double[] x = random.Numbers(N), along = random.Numbers(N), gradient = new double[N], gram = new double[Count];
        (double[][] y, double[][] b) = ([.. centers.Chunk(N)], [.. directions.Chunk(N)]);
        new KernelBasis(kernel, N, centers, directions).Gram(x, along, gram);
        Errors.AtMost(1e-7, Errors.Relative(y.Select((_, j) => NaiveKernel.Slope(at => NaiveKernel.Basis(kernel, at, y[j], b[j]), x, along)), gram));

        double Naive(double[] at) => y.Select((_, j) => weights[j] * (NaiveKernel.Basis(kernel, at, y[j], b[j]) + valueWeights[j] * NaiveKernel.Value(kernel, at, y[j]))).Sum();
        KernelExpansion expansion = new(kernel, new FunctionalTable(N, centers, directions, valueWeights).Scale(weights));
        Errors.AtMost(1e-8, Errors.Relative([Naive(x)], [expansion.Evaluate(x, gradient)]));
        Errors.AtMost(1e-7, Errors.Relative(Enumerable.Range(0, N).Select(i => NaiveKernel.Slope(Naive, x, [.. x.Select((_, k) => k == i ? 1.0 : 0)])), gradient));
    }

    [Theory]
    [MemberData(nameof(Kernels))]
    public void AGramMatrixIsSymmetricPositiveAndRightOnItsDiagonal(KernelProfile profile, int degree)
    {
        (Kernel kernel, Random random) = (new(profile, 0.7, degree), new(1));
        double[] centers = random.Numbers(2 * 12), directions = random.Numbers(2 * 12), block = new double[12 * 12];
        new KernelBasis(kernel, 2, centers, directions).Gram(centers, directions, block);
        Matrix<double> gram = Matrix<double>.Build.Dense(12, 12, block);
        Errors.AtMost(1e-13, Errors.Relative(block, gram.ToRowMajorArray()));
        Assert.True(Riccati.SymmetricEigenvalues(gram).Min() > 0);
        Errors.AtMost(1e-13, Errors.Relative(gram.Diagonal(), GramJob.Diagonal(kernel, FunctionalTable.Derivatives(2, centers, directions))));

        // Matérn 3/2 has only two derivatives at r = 0, so this difference is of first order.
        (double[] y, double[] b) = (centers[..2], directions[..2]);
        Errors.AtMost(1e-3, Errors.Relative([NaiveKernel.Slope(x => NaiveKernel.Slope(at => NaiveKernel.Value(kernel, x, at), y, b, 1e-4), y, b, 1e-4)], [block[0]]));
    }

    [Theory]
    [MemberData(nameof(Widths))]
    public void EveryWidthMatchesScalarCodeAtOddSizesAndWritesNothingElse(KernelProfile profile, int bits)
    {
        foreach ((int n, int centers, int points) in new[] { (1, 1, 1), (2, 7, 3), (3, 25, 17), (5, 33, 67), (7, 97, 131), (50, 49, 35), (2, 301, 259) })
        {
            double[] Results(int width)
            {
                Random random = new(n);
                KernelBasis basis = new(new(profile, 0.5 / Math.Sqrt(n), centers % 4) { VectorBits = width }, n, random.Numbers(centers * n), random.Numbers(centers * n));
                KernelExpansion expansion = basis.Combine(random.Numbers(centers));
                double[] x = random.Numbers(points * n), a = random.Numbers(points * n);
                int[] lengths = [centers * points, points, points, points * n, n];
                double[][] outputs = [.. lengths.Select(length => Enumerable.Repeat(7.0, length + 32).ToArray())];
                Span<double> Output(int k) => outputs[k].AsSpan(16, lengths[k]);
                basis.Gram(x, a, Output(0));
                expansion.Residuals(x, a, x.AsSpan(0, points), Output(1));
                expansion.EvaluateBatch(x, Output(2), Output(3));
                double value = expansion.Evaluate(x.AsSpan(0, n), Output(4));
                Assert.All(outputs, output => Assert.All(output[..16].Concat(output[^16..]), guard => Assert.Equal(7, guard)));
                Errors.AtMost(1e-12, Errors.Relative([Output(2)[0], .. Output(3)[..n]], [value, .. Output(4)]));
                Errors.AtMost(1e-11, Errors.Relative(Output(3).ToArray().Chunk(n).Zip(a.Chunk(n), NaiveKernel.Dot).Zip(x, (slope, target) => slope - target), Output(1).ToArray()));
                return [.. outputs.SelectMany(output => output[16..^16])];
            }

            Errors.AtMost(1e-13, Errors.Relative(Results(64), Results(bits)));
        }
    }

    [Fact]
    public void ATableTooLargeForTheCacheGivesTheSameBitsOnEveryCall()
    {
        Random random = new(1);
        KernelExpansion expansion = new KernelBasis(new(KernelProfile.Gaussian, 0.1, 2), 50, random.Numbers(50 * 1203), random.Numbers(50 * 1203)).Combine(random.Numbers(1203));
        double[] x = random.Numbers(50), first = new double[50], second = new double[50], batch = new double[50];
        Assert.Equal(expansion.Evaluate(x, first), expansion.Evaluate(x, second));
        Assert.Equal(first, second);
        expansion.EvaluateBatch(x, new double[1], batch);
        Errors.AtMost(1e-13, Errors.Relative(batch, first));
    }

    [Theory]
    [InlineData(2)]
    [InlineData(50)]
    public void HotPathsAllocateNothing(int n)
    {
        Random random = new(1);
        double[] x = random.Numbers(300 * n), a = random.Numbers(300 * n), block = new double[300 * 300], values = new double[300], gradients = new double[300 * n];
        KernelBasis basis = new(new(KernelProfile.Matern52, 0.3, 2), n, x, a);
        KernelExpansion expansion = basis.Combine(random.Numbers(300));
        Allocations.None(() => basis.Gram(x, a, block));
        Allocations.None(() => expansion.Residuals(x, a, x.AsSpan(0, 300), values));
        Allocations.None(() => expansion.EvaluateBatch(x, values, gradients));
        Allocations.None(() => expansion.Evaluate(x.AsSpan(0, n), gradients.AsSpan(0, n)));
    }

    [Fact]
    public void WrongSizesAndNumbersAreRefused()
    {
        KernelBasis basis = new(new(KernelProfile.Gaussian, 1, 2), 2, [1, 2], [3, 4]);
        Assert.Contains("needs 1", Assert.Throws<ArgumentException>(() => basis.Gram([1, 2], [1, 2], new double[2])).Message);
        Assert.Contains("NaN", Assert.Throws<ArgumentException>(() => basis.Gram([1, double.NaN], [1, 2], new double[1])).Message);
        Assert.Contains("too large", Assert.Throws<ArgumentException>(() => basis.Gram([1e200, 1e200], [1e200, 2], new double[1])).Message);
        Assert.Contains("too large", Assert.Throws<ArgumentException>(() => basis.Combine([1]).Value([1e300, 1e300])).Message);
        Assert.Contains("gamma", Assert.Throws<ArgumentException>(() => new Kernel(KernelProfile.Gaussian, 0, 2)).Message);
    }
}
