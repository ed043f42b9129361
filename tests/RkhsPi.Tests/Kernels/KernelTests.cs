using MathNet.Numerics.LinearAlgebra;
using RkhsPi.Kernels;
using RkhsPi.Numerics;

namespace RkhsPi.Tests;

public class KernelTests
{
    public static IEnumerable<object[]> Kernels =>
        from profile in Enum.GetValues<KernelProfile>()
        from degree in Enumerable.Range(0, 7)
        select new object[] { profile, degree };

    public static IEnumerable<object[]> Widths =>
        from profile in Enum.GetValues<KernelProfile>()
        from bits in new[] { 128, 256, 512 }
        select new object[] { profile, bits };

    [Theory]
    [MemberData(nameof(Kernels))]
    public void ValuesGradientsAndGramEntriesMatchFiniteDifferences(KernelProfile profile, int degree)
    {
        const int N = 3;
        const int Count = 5;
        Kernel kernel = new(profile, 0.4, degree);
        Random random = new(degree);
        double[] centers = random.Numbers(Count * N);
        double[] directions = random.Numbers(Count * N);
        double[] weights = random.Numbers(Count);
        double[] valueWeights = random.Numbers(Count);
        double[] x = random.Numbers(N);
        double[] along = random.Numbers(N);
        double[][] y = [.. centers.Chunk(N)];
        double[][] b = [.. directions.Chunk(N)];
        double Basis(double[] at, int j) => NaiveKernel.Basis(kernel, at, y[j], b[j]);

        double[] gram = new double[Count];
        new KernelBasis(kernel, N, centers, directions).Gram(x, along, gram);
        IEnumerable<double> naiveGram =
            Enumerable.Range(0, Count).Select(j => NaiveKernel.Slope(at => Basis(at, j), x, along));
        Errors.AtMost(1e-7, Errors.Relative(naiveGram, gram));

        double Term(double[] at, int j) => Basis(at, j) + valueWeights[j] * NaiveKernel.Value(kernel, at, y[j]);
        double Naive(double[] at) => Enumerable.Range(0, Count).Sum(j => weights[j] * Term(at, j));
        KernelExpansion expansion =
            new(kernel, new FunctionalTable(N, centers, directions, valueWeights).Scale(weights));
        double[] gradient = new double[N];
        Errors.AtMost(1e-8, Errors.Relative([Naive(x)], [expansion.Evaluate(x, gradient)]));
        double[][] axes = Matrix<double>.Build.DenseIdentity(N).ToRowArrays();
        Errors.AtMost(1e-7, Errors.Relative(axes.Select(axis => NaiveKernel.Slope(Naive, x, axis)), gradient));
    }

    [Theory]
    [MemberData(nameof(Kernels))]
    public void AGramMatrixIsSymmetricPositiveAndRightOnItsDiagonal(KernelProfile profile, int degree)
    {
        const int Count = 12;
        Kernel kernel = new(profile, 0.7, degree);
        Random random = new(1);
        double[] centers = random.Numbers(2 * Count);
        double[] directions = random.Numbers(2 * Count);
        double[] block = new double[Count * Count];
        new KernelBasis(kernel, 2, centers, directions).Gram(centers, directions, block);
        Matrix<double> gram = Matrix<double>.Build.Dense(Count, Count, block);
        Errors.AtMost(1e-13, Errors.Relative(block, gram.ToRowMajorArray()));
        Assert.True(Riccati.SymmetricEigenvalues(gram).Min() > 0);
        double[] diagonal = GramJob.Diagonal(kernel, FunctionalTable.Derivatives(2, centers, directions));
        Errors.AtMost(1e-13, Errors.Relative(gram.Diagonal(), diagonal));

        // Matérn 3/2 has only two derivatives at r = 0, so this difference is of first order.
        double[] y = centers[..2];
        double[] b = directions[..2];
        double Basis(double[] x) => NaiveKernel.Slope(at => NaiveKernel.Value(kernel, x, at), y, b, 1e-4);
        Errors.AtMost(1e-3, Errors.Relative([NaiveKernel.Slope(Basis, y, b, 1e-4)], [block[0]]));
    }

    [Theory]
    [MemberData(nameof(Widths))]
    public void EveryWidthMatchesScalarCodeAtOddSizesAndWritesNothingElse(KernelProfile profile, int bits)
    {
        (int, int, int)[] sizes =
            [(1, 1, 1), (2, 7, 3), (3, 25, 17), (5, 33, 67), (7, 97, 131), (50, 49, 35), (2, 301, 259)];
        foreach ((int n, int centers, int points) in sizes)
        {
            Kernel kernel = new(profile, 0.5 / Math.Sqrt(n), centers % 4);
            double[] scalar = AllResults(kernel with { VectorBits = 64 }, n, centers, points);
            double[] vector = AllResults(kernel with { VectorBits = bits }, n, centers, points);
            Errors.AtMost(1e-13, Errors.Relative(scalar, vector));
        }
    }

    [Fact]
    public void ATriangleAndChosenRowsHaveTheBitsOfTheWhole()
    {
        const int Count = 301;
        Random random = new(1);
        FunctionalTable table = new(3, random.Numbers(3 * Count), random.Numbers(3 * Count), random.Numbers(Count));
        KernelBasis basis = new(new Kernel(KernelProfile.Matern52, 0.5, 2), table);
        DenseView whole = DenseView.Allocate(Count, Count);
        DenseView triangle = DenseView.Allocate(Count, Count);
        basis.Gram(table, whole);
        basis.Gram(table, triangle, GramOutput.UpperTriangle);
        Assert.All(Enumerable.Range(0, Count), j => Assert.True(whole.Row(j)[j..].SequenceEqual(triangle.Row(j)[j..])));

        KernelExpansion function = basis.Combine(random.Numbers(Count));
        double[] all = function.Apply(table);
        int[] rows = [300, 0, 17, 17, 4];
        Assert.Equal(rows.Select(row => all[row]), function.Apply(table, rows));
        Assert.Empty(function.Apply(table, []));
    }

    [Fact]
    public void TheNearestCenterIsTheSameAloneAndInABatch()
    {
        Random random = new(1);
        double[] centers = random.Numbers(3 * 37);
        double[] x = [0.01, 0, 0];
        Kernel kernel = new(KernelProfile.Gaussian, 1, 2);
        KernelExpansion function =
            new KernelBasis(kernel, 3, centers, random.Numbers(3 * 37)).Combine(random.Numbers(37));
        double expected = centers.Chunk(3).Min(y => y.Zip(x, (a, b) => (a - b) * (a - b)).Sum());
        function.Evaluator.Evaluate(x, new double[3], out double alone);
        double[] inBatch = new double[1];
        function.EvaluateUnchecked(x, new double[1], [], inBatch);
        Assert.Equal(expected, alone, 1e-14);
        Assert.Equal(expected, inBatch[0], 1e-14);
    }

    [Fact]
    public void ATableTooLargeForTheCacheGivesTheSameBitsOnEveryCall()
    {
        const int N = 50;
        const int Count = 1203;
        Random random = new(1);
        KernelBasis basis =
            new(new Kernel(KernelProfile.Gaussian, 0.1, 2), N, random.Numbers(N * Count), random.Numbers(N * Count));
        KernelExpansion expansion = basis.Combine(random.Numbers(Count));
        double[] x = random.Numbers(N);
        double[] first = new double[N];
        double[] second = new double[N];
        Assert.Equal(expansion.Evaluate(x, first), expansion.Evaluate(x, second));
        Assert.Equal(first, second);

        double[] batch = new double[N];
        expansion.EvaluateBatch(x, new double[1], batch);
        Errors.AtMost(1e-13, Errors.Relative(batch, first));
    }

    [Theory]
    [InlineData(2)]
    [InlineData(50)]
    public void HotPathsAllocateNothing(int n)
    {
        const int Count = 300;
        Random random = new(1);
        double[] x = random.Numbers(Count * n);
        double[] a = random.Numbers(Count * n);
        double[] block = new double[Count * Count];
        double[] values = new double[Count];
        double[] gradients = new double[Count * n];
        KernelBasis basis = new(new Kernel(KernelProfile.Matern52, 0.3, 2), n, x, a);
        KernelExpansion expansion = basis.Combine(random.Numbers(Count));
        Allocations.None(() => basis.Gram(x, a, block));
        Allocations.None(() => expansion.Residuals(x, a, x.AsSpan(0, Count), values));
        Allocations.None(() => expansion.EvaluateBatch(x, values, gradients));
        Allocations.None(() => expansion.Evaluate(x.AsSpan(0, n), gradients.AsSpan(0, n)));
    }

    [Fact]
    public void WrongSizesAndNumbersAreRefused()
    {
        static void Refused(string cause, Action call) =>
            Assert.Contains(cause, Assert.Throws<ArgumentException>(call).Message);
        KernelBasis basis = new(new Kernel(KernelProfile.Gaussian, 1, 2), 2, [1, 2], [3, 4]);
        Refused("needs 1", () => basis.Gram([1, 2], [1, 2], new double[2]));
        Refused("NaN", () => basis.Gram([1, double.NaN], [1, 2], new double[1]));
        Refused("too large", () => basis.Gram([1e200, 1e200], [1e200, 2], new double[1]));
        Refused("too large", () => basis.Combine([1]).Value([1e300, 1e300]));
        Refused("gamma", () => _ = new Kernel(KernelProfile.Gaussian, 0, 2));
    }

    // Runs all four loops, each into a span with guards on both sides, and checks them against each other.
    private static double[] AllResults(Kernel kernel, int n, int centers, int points)
    {
        const int Margin = 16;
        const double Guard = 7;
        Random random = new(n);
        KernelBasis basis = new(kernel, n, random.Numbers(centers * n), random.Numbers(centers * n));
        KernelExpansion expansion = basis.Combine(random.Numbers(centers));
        double[] x = random.Numbers(points * n);
        double[] a = random.Numbers(points * n);
        double[] targets = x[..points];

        static ArraySegment<double> Guarded(int length) =>
            new([.. Enumerable.Repeat(Guard, length + 2 * Margin)], Margin, length);
        ArraySegment<double> block = Guarded(centers * points);
        ArraySegment<double> residuals = Guarded(points);
        ArraySegment<double> values = Guarded(points);
        ArraySegment<double> gradients = Guarded(points * n);
        ArraySegment<double> gradient = Guarded(n);
        basis.Gram(x, a, block);
        expansion.Residuals(x, a, targets, residuals);
        expansion.EvaluateBatch(x, values, gradients);
        double value = expansion.Evaluate(x.AsSpan(0, n), gradient);

        ArraySegment<double>[] outputs = [block, residuals, values, gradients, gradient];
        double[] guards = [.. outputs.SelectMany(output => output.Array![..Margin].Concat(output.Array[^Margin..]))];
        Assert.All(guards, guard => Assert.Equal(Guard, guard));
        Errors.AtMost(1e-12, Errors.Relative([values[0], .. gradients[..n]], [value, .. gradient]));
        IEnumerable<double> slopes = gradients.Chunk(n).Zip(a.Chunk(n), NaiveKernel.Dot);
        Errors.AtMost(1e-11, Errors.Relative(slopes.Zip(targets, (slope, target) => slope - target), residuals));
        return [.. outputs.SelectMany(output => output)];
    }
}
