using RkhsPi.Support;

namespace RkhsPi;

/// <summary>The states that centers are chosen from.</summary>
public sealed class Candidates
{
    // 4 GiB of coordinates. Selection needs as much again.
    private const int MaxNumbers = 1 << 29;

    private Candidates(int dimension, double[] points) => (Dimension, Points) = (dimension, points);

    /// <summary>The number of coordinates of a state.</summary>
    public int Dimension { get; }

    /// <summary>The number of states.</summary>
    public int Count => Points.Length / Dimension;

    internal double[] Points { get; }

    /// <summary>An even grid over a box, its faces included.</summary>
    public static Candidates Grid(Box box, int pointsPerAxis)
    {
        Guard.InRange(pointsPerAxis, 2, int.MaxValue, nameof(pointsPerAxis));
        int count = CheckedCount(box, Math.Pow(pointsPerAxis, box?.Dimension ?? 0)), n = box!.Dimension;
        double[] points = new double[count * n];
        for (int k = 0; k < count; k++)
        {
            for (int i = 0, rest = k; i < n; i++, rest /= pointsPerAxis)
            {
                points[k * n + i] = double.Lerp(box.Lower[i], box.Upper[i], rest % pointsPerAxis / (pointsPerAxis - 1.0));
            }
        }

        return new(n, points);
    }

    /// <summary>Uniform random states of a box.</summary>
    public static Candidates Random(Box box, int count, int seed = 0)
    {
        CheckedCount(box, count);
        return new(box.Dimension, box.Sample(count, new Random(seed)));
    }

    /// <summary>A copy of the caller's own states, stored row by row.</summary>
    public static Candidates From(ReadOnlySpan<double> states, int dimension)
    {
        Guard.InRange(Guard.Rows(states, Guard.InRange(dimension, 1, ControlProblem.MaxStates, nameof(dimension))), 1, MaxNumbers / dimension, "The number of candidates");
        Guard.Finite(states);
        return new(dimension, states.ToArray());
    }

    private static int CheckedCount(Box? box, double count)
    {
        ArgumentNullException.ThrowIfNull(box);
        Guard.Finite([.. box.Lower, .. box.Upper], nameof(box));
        return count >= 1 && count * box.Dimension <= MaxNumbers ? (int)count
            : throw new ArgumentException(Invariant($"With {box.Dimension} states there may be 1 to {MaxNumbers / box.Dimension} candidates, not {count:G10}."));
    }
}
