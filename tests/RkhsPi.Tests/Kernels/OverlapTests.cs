namespace RkhsPi.Tests;

/// <summary>A result that shares memory with another argument is either right or refused.</summary>
public class OverlapTests
{
    private const int N = 3;
    private const int Points = 40;

    private readonly KernelBasis basis;
    private readonly KernelExpansion function;

    public OverlapTests()
    {
        Random random = new(1);
        Kernel kernel = new(KernelProfile.Gaussian, 0.5, 2);
        basis = new KernelBasis(kernel, N, random.Numbers(5 * N), random.Numbers(5 * N));
        function = basis.Combine(random.Numbers(5));
    }

    [Theory]
    [InlineData(-2)]
    [InlineData(0)]
    [InlineData(1)]
    public void OneGradientMayOverwriteItsPoint(int shift)
    {
        double[] memory = new Random(2).Numbers(3 * N);
        double[] expected = new double[N];
        double value = function.Evaluate(memory.AsSpan(N, N), expected);
        Assert.Equal(value, function.Evaluate(memory.AsSpan(N, N), memory.AsSpan(N + shift, N)));
        Assert.Equal(expected, memory[(N + shift)..(2 * N + shift)]);
    }

    [Fact]
    public void ABlockMayOverlapNothing() => AssertRefusesOverlaps(
        [Points * N, Points * N], [Points * basis.Count], spans => basis.Gram(spans[0], spans[1], spans[2]));

    [Fact]
    public void ResidualsMayOverlapNothing() => AssertRefusesOverlaps(
        [Points * N, Points * N, Points], [Points],
        spans => function.Residuals(spans[0], spans[1], spans[2], spans[3]));

    [Fact]
    public void ABatchMayOverlapNothing() => AssertRefusesOverlaps(
        [Points * N], [Points, Points * N], spans => function.EvaluateBatch(spans[0], spans[1], spans[2]));

    // Lays each result over the last number of each earlier argument, and then just past it.
    private static void AssertRefusesOverlaps(
        int[] inputLengths, int[] resultLengths, Action<ArraySegment<double>[]> call)
    {
        const int Room = 1000;
        int[] lengths = [.. inputLengths, .. resultLengths];
        for (int result = inputLengths.Length; result < lengths.Length; result++)
        {
            for (int other = 0; other < result; other++)
            {
                double[] memory = new Random(3).Numbers(Room * lengths.Length);
                double[] untouched = [.. memory];
                ArraySegment<double>[] spans =
                    [.. lengths.Select((length, k) => new ArraySegment<double>(memory, k * Room, length))];
                int end = other * Room + lengths[other];
                spans[result] = new ArraySegment<double>(memory, end - 1, lengths[result]);
                Assert.Contains("overlap", Assert.Throws<ArgumentException>(() => call(spans)).Message);
                Assert.Equal(untouched, memory);

                spans[result] = new ArraySegment<double>(memory, end, lengths[result]);
                call(spans);
                Assert.NotEqual(untouched, memory);
            }
        }
    }
}
