using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Trajectories;
using Pack = System.Runtime.Intrinsics.Vector512<double>;

namespace RkhsPi.Tests;

public class BoxedQuadraticTests
{
    // The input law solves the same problem exactly, by another method. Each lane has its own.
    [Theory]
    [InlineData(1)]
    [InlineData(2)]
    [InlineData(4)]
    public void EachLaneEndsWhereTheActiveSetMethodDoes(int size)
    {
        BoxedQuadratic quadratic = new(size);
        Random random = new(size);
        double[][] expected = new double[Packs.Lanes][];
        for (int lane = 0; lane < Packs.Lanes; lane++)
        {
            double[][] root = [.. random.Numbers(size * size).Chunk(size)];
            double Entry(int i, int j) => NaiveKernel.Dot(root[i], root[j]) + (i == j ? 1 : 0);
            double[] hessian = [.. Enumerable.Range(0, size * size).Select(k => Entry(k / size, k % size))];
            double[] gradient = [.. random.Numbers(size).Select(entry => 2 * entry)];
            double[] lower = [.. Enumerable.Repeat(-0.5, size)];
            double[] upper = [.. Enumerable.Range(0, size).Select(j => j == 1 ? double.PositiveInfinity : 0.3)];
            Packs.Write(hessian, lane, quadratic.Hessian);
            Packs.Write(gradient, lane, quadratic.Gradient);
            Packs.Write(lower, lane, quadratic.Lower);
            Packs.Write(upper, lane, quadratic.Upper);
            expected[lane] = new double[size];
            InputLaw activeSet = new([.. hessian.Select(entry => entry / 2)], new double[size], lower, upper);
            activeSet.Minimize(gradient, expected[lane]);
        }

        Pack[] step = new Pack[size];
        quadratic.Minimize(step);
        IEnumerable<double> actual = Enumerable.Range(0, Packs.Lanes).SelectMany(lane => step.Select(pack => pack[lane]));
        Errors.AtMost(1e-9, Errors.Relative(expected.SelectMany(row => row), actual));
    }
}
