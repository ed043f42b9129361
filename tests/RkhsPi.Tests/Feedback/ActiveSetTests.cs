using MathNet.Numerics.LinearAlgebra;
using RkhsPi.Feedback;

namespace RkhsPi.Tests;

public class ActiveSetTests
{
    private const int Count = 6;

    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(4)]
    public void ItFindsWhatTryingEverySetOfRowsFinds(int m)
    {
        Random random = new(m);
        for (int trial = 0; trial < 200; trial++)
        {
            Matrix<double> root = Matrix<double>.Build.DenseOfRowMajor(m, m, random.Numbers(m * m));
            Matrix<double> metric = root * root.Transpose() + 0.1 * Matrix<double>.Build.DenseIdentity(m);
            Matrix<double> slopes = Matrix<double>.Build.DenseOfRowMajor(Count, m, random.Numbers(Count * m));
            double[] values = [.. random.Numbers(Count).Select(number => -Math.Abs(number))];
            double[] point = [.. random.Numbers(m).Select(number => 3 * number)];
            double[] expected = ByEnumeration(metric, slopes, values, point);

            Rows rows = new(new double[Rows.Length(Count, m)], Count, m);
            values.CopyTo(rows.Values);
            slopes.ToRowMajorArray().CopyTo(rows.AllSlopes);
            ActiveSet.Project(rows, metric.Inverse().ToRowMajorArray(), point);
            Assert.Equal(expected, point, (a, b) => Math.Abs(a - b) < 1e-4);
        }
    }

    // d ≥ 3 is soft, and d ≤ 1 is hard.
    [Fact]
    public void ASoftRowGivesWayToAHardOne()
    {
        Rows rows = new([3, -1, 1e-4, 0, 0, 0, -1, 1], count: 2, m: 1);
        double[] point = [0];
        ActiveSet.Project(rows, [1], point);
        Assert.Equal(1, point[0], 1e-9);
    }

    private static double[] ByEnumeration(Matrix<double> metric, Matrix<double> slopes, double[] values, double[] start)
    {
        Vector<double> free = Vector<double>.Build.Dense(start);
        Vector<double> At(Vector<double> point) => slopes * point + Vector<double>.Build.Dense(values);
        Vector<double> On(int[] held)
        {
            if (held.Length == 0)
            {
                return free;
            }

            Matrix<double> a = Matrix<double>.Build.DenseOfRowVectors(held.Select(slopes.Row));
            Matrix<double> directions = metric.Solve(a.Transpose());
            return free - directions * (a * directions).Solve(Vector<double>.Build.Dense([.. held.Select(k => At(free)[k])]));
        }

        return Enumerable.Range(0, 1 << Count)
            .Select(bits => Enumerable.Range(0, Count).Where(k => (bits >> k & 1) == 1).ToArray())
            .Where(held => held.Length <= start.Length)
            .Select(On)
            .Where(point => At(point).Maximum() < 1e-9)
            .MinBy(point => (point - free) * (metric * (point - free)))!
            .ToArray();
    }
}
