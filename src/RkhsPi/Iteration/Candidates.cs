using RkhsPi.Support;

namespace RkhsPi;

/// <summary>The states that centers are chosen from.</summary>
public sealed class Candidates
{
    // 4 GiB of coordinates. Selection needs as much again.
    private const int MaxNumbers = 1 << 29;

    private Candidates(int dimension, double[] points)
    {
        Dimension = dimension;
        Points = points;
    }

    /// <summary>The number of coordinates of a state.</summary>
    public int Dimension { get; }

    /// <summary>The number of states.</summary>
    public int Count => Points.Length / Dimension;

    internal double[] Points { get; }

    /// <summary>An even grid over a box, its faces included.</summary>
    public static Candidates Grid(Box box, int pointsPerAxis)
    {
        Guard.InRange(pointsPerAxis, 2, int.MaxValue, nameof(pointsPerAxis));
        ArgumentNullException.ThrowIfNull(box);
        int n = box.Dimension;
        int count = CheckedCount(box, Math.Pow(pointsPerAxis, n));
        double[] points = new double[count * n];
        for (int k = 0; k < count; k++)
        {
            // The digits of k, in base pointsPerAxis, are the point's places along the axes.
            int digits = k;
            for (int i = 0; i < n; i++)
            {
                double share = digits % pointsPerAxis / (pointsPerAxis - 1.0);
                points[k * n + i] = double.Lerp(box.Lower[i], box.Upper[i], share);
                digits /= pointsPerAxis;
            }
        }

        return new(n, points);
    }

    /// <summary>Uniform random states of a box.</summary>
    public static Candidates Random(Box box, int count, int seed = 0)
    {
        ArgumentNullException.ThrowIfNull(box);
        CheckedCount(box, count);
        return new(box.Dimension, box.Sample(count, new Random(seed)));
    }

    /// <summary>A copy of the caller's own states, stored row by row.</summary>
    public static Candidates From(ReadOnlySpan<double> states, int dimension)
    {
        Guard.InRange(dimension, 1, ControlProblem.MaxStates, nameof(dimension));
        int count = Guard.Rows(states, dimension);
        Guard.InRange(count, 1, MaxNumbers / dimension, "The number of candidates");
        Guard.Finite(states);
        return new(dimension, states.ToArray());
    }

    private static int CheckedCount(Box box, double count)
    {
        Guard.Finite([.. box.Lower, .. box.Upper], nameof(box));
        int most = MaxNumbers / box.Dimension;
        if (count < 1 || count > most)
        {
            throw new ArgumentException(
                Invariant($"With {box.Dimension} states there may be 1 to {most} candidates, not {count:G10}."));
        }

        return (int)count;
    }
}
