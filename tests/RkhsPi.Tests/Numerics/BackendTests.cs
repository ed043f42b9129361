using MathNet.Numerics.LinearAlgebra;
using RkhsPi.Feedback;
using RkhsPi.Numerics;

namespace RkhsPi.Tests;

/// <summary>CI runs these once per back end, and names the one it expects in RKHSPI_TEST_BACKEND.</summary>
public class BackendTests
{
    public static IEnumerable<object[]> Cases => new[] { 0, 64, 128, 256, 512 }.SelectMany(bits => new[] { 1, 5, 25, 97, 193, 411 }.Select(size => new object[] { bits, size }));

    [Theory]
    [MemberData(nameof(Cases))]
    public void FactorizationsMatchMathNet(int managedBits, int n)
    {
        Dense dense = managedBits == 0 ? Dense.Default : new(new ManagedBackend(managedBits));
        Matrix<double> wide = Matrix<double>.Build.Dense(n, n + 3, new Random(n).Numbers(n * (n + 3))), spd = wide.TransposeAndMultiply(wide) + Matrix<double>.Build.DenseIdentity(n);
        Matrix<double> lower = spd.Cholesky().Factor;
        (DenseView factor, DenseView right, DenseView square) = (Framed(spd), Framed(wide), Framed(Matrix<double>.Build.Dense(n + 3, n + 3)));
        Assert.True(dense.Cholesky(factor));
        Errors.AtMost(1e-12, Errors.Relative(lower.Transpose().Enumerate(), Unframed(factor).UpperTriangle().Enumerate()));
        dense.SolveTransposed(factor, right);
        Matrix<double> solved = Unframed(right);
        Errors.AtMost(1e-12, Errors.Relative(wide.Enumerate(), (lower * solved).Enumerate()));
        dense.SubtractSquare(right, square);
        Errors.AtMost(1e-12, Errors.Relative((-solved.TransposeThisAndMultiply(solved)).UpperTriangle().Enumerate(), Unframed(square).UpperTriangle().Enumerate()));
    }

    [Theory]
    [InlineData(-1.0)]
    [InlineData(double.NaN)]
    public void ABadPivotIsReported(double pivot) => Assert.All(new[] { 0, 50, 299 }, at =>
        Assert.False(Dense.Default.Cholesky(Framed(Matrix<double>.Build.Dense(300, 300, (i, j) => i != j ? 1e-3 : i == at ? pivot : 1)))));

    [Fact]
    public void AWholeSolveRunsOnTheBackEndThatWasAskedFor()
    {
        NativeBackend? native = Dense.Default.Factorizer as NativeBackend;
        long before = native?.Calls ?? 0;
        Tool run = Tool.Succeed("reproduce", "van-der-pol", "--json");
        string expected = Environment.GetEnvironmentVariable("RKHSPI_TEST_BACKEND") ?? Compute.Lapack;
        Errors.AtMost(1e-7, run["testError"]);
        Assert.Equal(expected, run.Json["lapack"]!.ToString());
        Assert.Equal(expected != "managed", native?.Calls > before);
    }

    [Fact]
    public void ALibraryThatCannotBeLoadedIsAnErrorAndNoFallback()
    {
        Assert.Contains("no-such-lapack", Assert.Throws<InvalidOperationException>(() => LapackLoader.Load("no-such-lapack")).Message);
        Assert.Equal("managed", LapackLoader.Load("managed").Factorizer.Name);
    }

    [Fact]
    public void ResultsDoNotDependOnTheNumberOfThreads()
    {
        int threads = Compute.Threads;
        byte[] Solve(int count)
        {
            Compute.Threads = count;
            return ControllerFile.Encode(HjbSolver.Solve(Examples.Problem("spiral"), new() { MaxCenters = 200 }).Controller);
        }

        try
        {
            Assert.Equal(Solve(1), Solve(3));
        }
        finally
        {
            Compute.Threads = threads;
        }
    }

    // The matrix inside a frame of sevens, which shows any stray write.
    private static DenseView Framed(Matrix<double> matrix)
    {
        DenseView frame = DenseView.Allocate(matrix.RowCount + 2, matrix.ColumnCount + 2), inner = frame.Block(1, 1, matrix.RowCount, matrix.ColumnCount);
        Array.Fill(frame.Data, 7);
        foreach ((int i, int j, double entry) in matrix.EnumerateIndexed())
        {
            inner[i, j] = entry;
        }

        return inner;
    }

    private static Matrix<double> Unframed(DenseView view)
    {
        Assert.Equal(view.Data.Length - view.Rows * view.Columns, view.Data.Count(entry => entry == 7));
        return Matrix<double>.Build.Dense(view.Rows, view.Columns, (i, j) => view[i, j]);
    }
}
