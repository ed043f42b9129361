using System.Runtime.CompilerServices;

namespace RkhsPi.Feedback;

/// <summary>Linear conditions value + slopes · d ≤ 0 on a change d of the input.</summary>
internal readonly ref struct Rows(Span<double> memory, int count, int m)
{
    // No soft row asks for more than so many usual sizes of input, which bounds the multipliers.
    private const double LargestDemand = 3;

    public int Count => Values.Length;

    public Span<double> Values { get; } = memory[..count];

    /// <summary>Passing a row by v costs v² / (2 × its softness). Zero makes it hard.</summary>
    public Span<double> Softness { get; } = memory.Slice(count, count);

    public Span<double> Multipliers { get; } = memory.Slice(2 * count, count);

    public Span<double> AllSlopes { get; } = memory.Slice(3 * count, count * m);

    public static int Length(int count, int m) => count * (3 + m);

    /// <summary>The value that a soft row gets, so that it does not ask for too much.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Bounded(double value, double squaredEffect, double softness) =>
        value > 0 ? Math.Min(value, LargestDemand * (squaredEffect + softness) / Math.Sqrt(squaredEffect)) : value;

    public Span<double> Slopes(int row) => AllSlopes.Slice(row * m, m);

    /// <summary>Writes a row and the next, which keep an input's change between two ends, in units of its size.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void WriteBounds(int row, int input, double size, double least, double most, double longest = double.PositiveInfinity)
    {
        double scale = 1 / size;
        Values[row] = Math.Max(scale * least, -longest);
        Slopes(row)[input] = -scale;
        Values[row + 1] = Math.Max(-scale * most, -longest);
        Slopes(row + 1)[input] = scale;
    }

    /// <summary>A row's value after a change.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double At(int row, ReadOnlySpan<double> change) => Values[row] + Small.Dot(Slopes(row), change);
}

/// <summary>
/// Finds the point within some <see cref="Rows"/> that is nearest to a given one, by a dual active-set method. It takes in
/// the worst row, solves for the multipliers of all that it holds, and lets go of one whose multiplier would turn negative.
/// </summary>
internal static class ActiveSet
{
    // Besides one row per input, so many soft ones can pull against those.
    private const int SpareRows = 3;

    // A row that is passed by less than this is kept.
    private const double Rounding = 1e-6;

    // A row whose pivot falls below this share of its diagonal entry depends on the others.
    private const double LeastPivot = 1e-6;

    /// <summary>Moves the point, and writes the multipliers.</summary>
    /// <param name="rows">The rows.</param>
    /// <param name="inverse">The inverse of the metric.</param>
    /// <param name="point">The point.</param>
    /// <param name="facetRows">How many of the rows hold facets, which can all pull against the others.</param>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static void Project(Rows rows, ReadOnlySpan<double> inverse, Span<double> point, int facetRows = 0)
    {
        int m = point.Length;
        int capacity = m + SpareRows + facetRows;
        Span<int> held = stackalloc int[capacity];
        Span<double> directions = stackalloc double[capacity * m];
        Span<double> goals = stackalloc double[capacity];
        Span<double> free = stackalloc double[m];
        Small.Copy(point, free);
        rows.Multipliers.Clear();
        int count = 0;
        int blocking = -1;
        for (int iteration = 0; iteration < 2 * capacity; iteration++)
        {
            if (blocking < 0)
            {
                int worst = Worst(rows, point);
                if (worst < 0 || count == capacity)
                {
                    return;
                }

                Small.Multiply(inverse, rows.Slopes(worst), directions.Slice(count * m, m));
                held[count++] = worst;
            }

            SolveForMultipliers(rows, held[..count], directions, free, goals);
            blocking = MoveToward(goals, held[..count], rows.Multipliers);
            if (blocking >= 0)
            {
                held[blocking] = held[--count];
                directions.Slice(count * m, m).CopyTo(directions[(blocking * m)..]);
            }

            Small.Copy(free, point);
            for (int k = 0; k < count; k++)
            {
                Small.AddScaled(-rows.Multipliers[held[k]], directions.Slice(k * m, m), point);
            }
        }
    }

    // The row that is passed most among those not held, or −1. One that holds NaN is never passed.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int Worst(Rows rows, ReadOnlySpan<double> point)
    {
        int worst = -1;
        double most = Rounding;
        for (int row = 0; row < rows.Count; row++)
        {
            double value = rows.At(row, point);
            if (value > most && rows.Multipliers[row] == 0)
            {
                (worst, most) = (row, value);
            }
        }

        return worst;
    }

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void SolveForMultipliers(
        Rows rows, ReadOnlySpan<int> held, ReadOnlySpan<double> directions, ReadOnlySpan<double> free, Span<double> goals)
    {
        int count = held.Length;
        Span<double> gram = stackalloc double[count * count];
        for (int i = 0; i < count; i++)
        {
            goals[i] = rows.At(held[i], free);
            for (int j = 0; j <= i; j++)
            {
                gram[i * count + j] = Small.Dot(rows.Slopes(held[i]), directions[(j * free.Length)..]);
            }

            gram[i * count + i] += rows.Softness[held[i]];
        }

        Small.Factor(gram, count, LeastPivot);
        Small.Solve(gram, goals[..count]);
    }

    // Goes as far as all multipliers stay positive. Returns the place of the one that stops it, or −1.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static int MoveToward(ReadOnlySpan<double> goals, ReadOnlySpan<int> held, Span<double> multipliers)
    {
        int blocking = -1;
        double share = 1;
        for (int k = 0; k < held.Length; k++)
        {
            double now = multipliers[held[k]];
            if (goals[k] < 0 && now < share * (now - goals[k]))
            {
                (blocking, share) = (k, now / (now - goals[k]));
            }
        }

        for (int k = 0; k < held.Length; k++)
        {
            ref double multiplier = ref multipliers[held[k]];
            multiplier = k == blocking ? 0 : multiplier + share * (goals[k] - multiplier);
        }

        return blocking;
    }
}
