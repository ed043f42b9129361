using RkhsPi.Numerics;

namespace RkhsPi.Kernels;

/// <summary>
/// Rows of functionals s ↦ c s(x) + ⟨a, ∇s(x)⟩, each with a point x, a direction a and a value weight c.
/// </summary>
internal sealed record FunctionalTable(int Dimension, double[] Points, double[] Directions, double[] ValueWeights)
{
    public int Count => ValueWeights.Length;

    public static FunctionalTable Empty(int dimension) => new(dimension, [], [], []);

    public static FunctionalTable Values(int dimension, double[] points)
    {
        double[] ones = new double[points.Length / dimension];
        Array.Fill(ones, 1);
        return new(dimension, points, new double[points.Length], ones);
    }

    public static FunctionalTable Derivatives(int dimension, double[] points, double[] directions) =>
        new(dimension, points, directions, new double[points.Length / dimension]);

    public ReadOnlySpan<double> Point(int row) => Points.AsSpan(row * Dimension, Dimension);

    public ReadOnlySpan<double> Direction(int row) => Directions.AsSpan(row * Dimension, Dimension);

    public FunctionalTable Select(ReadOnlySpan<int> rows) => new(
        Dimension,
        Spans.Gather(Points, Dimension, rows),
        Spans.Gather(Directions, Dimension, rows),
        Spans.Gather(ValueWeights, 1, rows));

    public FunctionalTable Slice(int first, int count)
    {
        Range numbers = (first * Dimension)..((first + count) * Dimension);
        return new(Dimension, Points[numbers], Directions[numbers], ValueWeights[first..(first + count)]);
    }

    public FunctionalTable Concat(FunctionalTable other)
    {
        if (Count == 0)
        {
            return other;
        }

        if (other.Count == 0)
        {
            return this;
        }

        return new(
            Dimension,
            [.. Points, .. other.Points],
            [.. Directions, .. other.Directions],
            [.. ValueWeights, .. other.ValueWeights]);
    }

    /// <summary>Multiplies each row by its weight.</summary>
    public FunctionalTable Scale(ReadOnlySpan<double> weights)
    {
        double[] directions = [.. Directions];
        double[] valueWeights = new double[Count];
        for (int j = 0; j < Count; j++)
        {
            Spans.Scale(weights[j], directions.AsSpan(j * Dimension, Dimension));
            valueWeights[j] = weights[j] * ValueWeights[j];
        }

        return new(Dimension, Points, directions, valueWeights);
    }

    public FunctionalTable Scale(double weight) => Scale([.. Enumerable.Repeat(weight, Count)]);

    /// <summary>The same sum of functionals, with one row per distinct point.</summary>
    public FunctionalTable Merge()
    {
        int[] first = PointSet.FirstOccurrences(Points, Dimension);
        int[] kept = [.. Enumerable.Range(0, Count).Where(j => first[j] == j)];
        FunctionalTable merged = Select(kept);
        for (int j = 0; j < Count; j++)
        {
            if (first[j] != j)
            {
                int row = Array.BinarySearch(kept, first[j]);
                Spans.AddScaled(1, Direction(j), merged.Directions.AsSpan(row * Dimension));
                merged.ValueWeights[row] += ValueWeights[j];
            }
        }

        return merged;
    }
}
