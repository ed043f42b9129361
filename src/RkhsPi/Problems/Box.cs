using RkhsPi.Numerics;

namespace RkhsPi;

/// <summary>A lower and an upper bound for each component of a vector.</summary>
public sealed class Box
{
    private readonly double[] lower;
    private readonly double[] upper;

    /// <summary>Creates a box. A bound may be infinite, for a limit on one side only.</summary>
    /// <exception cref="ArgumentException">The sizes differ, or a lower bound is not below its upper bound.</exception>
    public Box(ReadOnlySpan<double> lower, ReadOnlySpan<double> upper)
    {
        if (lower.Length != upper.Length || lower.IsEmpty)
        {
            const string Rule = "A box needs as many lower as upper bounds, and at least one";
            throw new ArgumentException(Invariant($"{Rule}; it got {lower.Length} and {upper.Length}."));
        }

        for (int i = 0; i < lower.Length; i++)
        {
            if (!(lower[i] < upper[i]))
            {
                throw new ArgumentException(Invariant(
                    $"The lower bound {lower[i]} at index {i} is not below the upper bound {upper[i]}."));
            }
        }

        this.lower = lower.ToArray();
        this.upper = upper.ToArray();
    }

    /// <summary>The number of components.</summary>
    public int Dimension => lower.Length;

    /// <summary>The lower bounds.</summary>
    public ReadOnlySpan<double> Lower => lower;

    /// <summary>The upper bounds.</summary>
    public ReadOnlySpan<double> Upper => upper;

    /// <summary>
    /// One of <paramref name="count"/> corners, which must be a power of two. They go through all corners of the first
    /// components, and any other components are random.
    /// </summary>
    internal double[] Corner(int index, int count, Random random)
    {
        int counted = int.Log2(count);
        double[] corner = new double[Dimension];
        for (int i = 0; i < corner.Length; i++)
        {
            int side = i < counted ? (index >> i) & 1 : random.Next(2);
            corner[i] = side == 0 ? lower[i] : upper[i];
        }

        return corner;
    }

    /// <summary>Random points of which one lies in each of that many equal parts of every component's range.</summary>
    internal double[][] LatinHypercube(int count, Random random)
    {
        double[][] points = [.. Enumerable.Range(0, count).Select(_ => new double[Dimension])];
        for (int i = 0; i < Dimension; i++)
        {
            random.Shuffle(points);
            for (int k = 0; k < count; k++)
            {
                points[k][i] = double.Lerp(lower[i], upper[i], (k + random.NextDouble()) / count);
            }
        }

        return points;
    }

    /// <summary>Independent uniform points of the box, one per row.</summary>
    internal double[] Sample(int count, Random random)
    {
        double[] points = LargeArrays.Allocate(checked(count * Dimension));
        for (int row = 0; row < points.Length; row += lower.Length)
        {
            for (int i = 0; i < lower.Length; i++)
            {
                points[row + i] = lower[i] + random.NextDouble() * (upper[i] - lower[i]);
            }
        }

        return points;
    }
}
