using RkhsPi.Numerics;

namespace RkhsPi.Tests;

public class SmallLuTests
{
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(7)]
    [InlineData(31)]
    public void ASystemThatNeedsPivotingIsSolved(int size)
    {
        Random random = new(size);
        double[] matrix = [.. random.Numbers(size * size).Select((entry, k) => size > 1 && k % (size + 1) == 0 ? 0 : entry)];
        double[] expected = random.Numbers(size);
        double[] x = [.. expected.Select((_, i) => expected.Select((each, j) => matrix[j * size + i] * each).Sum())];

        SmallLu system = new(size);
        matrix.CopyTo(system.Entries, 0);
        system.Factor();
        system.Solve(x);

        Errors.AtMost(1e-12, Errors.Relative(expected, x));
    }
}
