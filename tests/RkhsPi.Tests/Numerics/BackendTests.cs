using System.Runtime.InteropServices;
using RkhsPi.Numerics;
using RkhsPi.Storage;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Tests;

/// <summary>
/// CI runs these once per back end. It names the one that it expects in RKHSPI_TEST_BACKEND, and the build of an
/// OpenBLAS in RKHSPI_TEST_OPENBLAS.
/// </summary>
public class BackendTests
{
    private const double Frame = 7;

    private delegate int Getter();

    private delegate void Setter(int count);

    /// <summary>
    /// The managed code at each width, or zero for the back end in use, at sizes around every block's edge.
    /// </summary>
    public static IEnumerable<object[]> Cases =>
        from bits in new[] { 0, 64, 128, 256, 512 }
        from size in new[] { 1, 5, 25, 97, 193, 411 }
        select new object[] { bits, size };

    [Theory]
    [MemberData(nameof(Cases))]
    public void FactorizationsMatchMathNet(int managedBits, int n)
    {
        Dense dense = managedBits == 0 ? Dense.Default : new Dense(new ManagedBackend(managedBits));
        Matrix wide = Matrix.Build.Dense(n, n + 3, new Random(n).Numbers(n * (n + 3)));
        Matrix positive = wide.TransposeAndMultiply(wide) + Matrix.Build.DenseIdentity(n);
        Matrix lower = positive.Cholesky().Factor;

        DenseView factor = Framed(positive);
        Assert.True(dense.Cholesky(factor));
        AssertNear(lower.Transpose(), Unframed(factor).UpperTriangle());

        DenseView right = Framed(wide);
        dense.SolveTransposed(factor, right);
        Matrix solved = Unframed(right);
        AssertNear(wide, lower * solved);

        DenseView square = Framed(Matrix.Build.Dense(n + 3, n + 3));
        dense.SubtractSquare(right, square);
        AssertNear((-solved.TransposeThisAndMultiply(solved)).UpperTriangle(), Unframed(square).UpperTriangle());
    }

    [Theory]
    [InlineData(-1.0)]
    [InlineData(double.NaN)]
    public void ABadPivotIsReported(double pivot)
    {
        foreach (int at in new[] { 0, 50, 299 })
        {
            Matrix matrix = Matrix.Build.Dense(300, 300, (i, j) => i == j ? 1 : 1e-3);
            matrix[at, at] = pivot;
            Assert.False(Dense.Default.Cholesky(Framed(matrix)));
        }
    }

    [Fact]
    public void CallsFromManyThreadsAtOnceGiveTheBitsOfOneThread()
    {
        Matrix positive = Matrix.Build.Dense(500, 500, (i, j) => 1.0 / (1 + Math.Abs(i - j)));
        double[] Factor()
        {
            DenseView factor = Framed(positive);
            Assert.True(Dense.Default.Cholesky(factor));
            return Unframed(factor).UpperTriangle().ToRowMajorArray();
        }

        double[] expected = WithThreads(1, Factor);
        ParallelQuery<int> calls = ParallelEnumerable.Range(0, 24).WithDegreeOfParallelism(4);
        double[][] results = WithThreads(4, () => calls.Select(_ => Factor()).ToArray());
        Assert.All(results, result => Assert.True(result.AsSpan().SequenceEqual(expected)));
    }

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
        if (Environment.GetEnvironmentVariable("RKHSPI_TEST_OPENBLAS") is { } build)
        {
            Assert.Equal(build, Assert.IsAssignableFrom<OpenBlas>(native!.Vendor).Build.ToString(), ignoreCase: true);
            AssertTheHostKeepsItsThreads(build);
        }
    }

    [Fact]
    public void ALibraryThatCannotBeLoadedIsAnErrorAndNoFallback()
    {
        var error = Assert.Throws<InvalidOperationException>(() => LapackLoader.Load("no-such-lapack"));
        Assert.Contains("no-such-lapack", error.Message);
        Assert.Equal("managed", LapackLoader.Load("managed").Factorizer.Name);
    }

    [Fact]
    public void ResultsDoNotDependOnTheNumberOfThreads()
    {
        static byte[] Solve() =>
            ControllerFile.Encode(HjbSolver.Solve(Examples.Problem("spiral"), new() { MaxCenters = 200 }).Controller);
        Assert.Equal(WithThreads(1, Solve), WithThreads(3, Solve));
    }

    private static void AssertTheHostKeepsItsThreads(string build)
    {
        nint library = NativeLibrary.Load(Environment.GetEnvironmentVariable("RKHSPI_LAPACK")!);
        T Function<T>(string name) => Marshal.GetDelegateForFunctionPointer<T>(NativeLibrary.GetExport(library, name));
        Getter get = Function<Getter>(build == "openmp" ? "omp_get_max_threads" : "openblas_get_num_threads");
        Function<Setter>(build == "openmp" ? "omp_set_num_threads" : "openblas_set_num_threads")(3);
        int before = get();
        Assert.True(Dense.Default.Cholesky(Framed(Matrix.Build.DenseIdentity(300))));
        Assert.Equal(build == "serial" ? 1 : 3, before);
        Assert.Equal(before, get());
    }

    private static T WithThreads<T>(int count, Func<T> work)
    {
        int before = Compute.Threads;
        Compute.Threads = count;
        try
        {
            return work();
        }
        finally
        {
            Compute.Threads = before;
        }
    }

    private static void AssertNear(Matrix expected, Matrix actual) =>
        Errors.AtMost(1e-12, Errors.Relative(expected.Enumerate(), actual.Enumerate()));

    // The matrix inside a frame of one number, which shows any stray write.
    private static DenseView Framed(Matrix matrix)
    {
        DenseView frame = DenseView.Allocate(matrix.RowCount + 2, matrix.ColumnCount + 2);
        Array.Fill(frame.Data, Frame);
        DenseView inner = frame.Block(1, 1, matrix.RowCount, matrix.ColumnCount);
        for (int i = 0; i < inner.Rows; i++)
        {
            matrix.Row(i).AsArray().CopyTo(inner.Row(i));
        }

        return inner;
    }

    private static Matrix Unframed(DenseView view)
    {
        Assert.Equal(view.Data.Length - view.Rows * view.Columns, view.Data.AsSpan().Count(Frame));
        return Matrix.Build.Dense(view.Rows, view.Columns, (i, j) => view[i, j]);
    }
}
