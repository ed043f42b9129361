using RkhsPi.Numerics;

namespace RkhsPi.Kernels;

/// <summary>Rows of functionals s ↦ c s(x) + ⟨a, ∇s(x)⟩, each with a point x, a direction a and a value weight c.</summary>
internal sealed record FunctionalTable(int Dimension, double[] Points, double[] Directions, double[] ValueWeights)
{
    public int Count => ValueWeights.Length;

    public static FunctionalTable Empty(int dimension) => new(dimension, [], [], []);

    public static FunctionalTable Values(int dimension, double[] points) =>
        new(dimension, points, new double[points.Length], [.. Enumerable.Repeat(1.0, points.Length / dimension)]);

    public static FunctionalTable Derivatives(int dimension, double[] points, double[] directions) =>
        new(dimension, points, directions, new double[points.Length / dimension]);

    public ReadOnlySpan<double> Point(int row) => Points.AsSpan(row * Dimension, Dimension);

    public ReadOnlySpan<double> Direction(int row) => Directions.AsSpan(row * Dimension, Dimension);

    public FunctionalTable Select(ReadOnlySpan<int> rows) =>
        new(Dimension, Spans.Gather(Points, Dimension, rows), Spans.Gather(Directions, Dimension, rows), Spans.Gather(ValueWeights, 1, rows));

    public FunctionalTable Slice(int first, int count) =>
        new(Dimension, Points[(first * Dimension)..((first + count) * Dimension)], Directions[(first * Dimension)..((first + count) * Dimension)], ValueWeights[first..(first + count)]);

    public FunctionalTable Concat(FunctionalTable other) =>
        Count == 0 ? other : other.Count == 0 ? this
        : new(Dimension, [.. Points, .. other.Points], [.. Directions, .. other.Directions], [.. ValueWeights, .. other.ValueWeights]);

    /// <summary>Multiplies each row by its weight.</summary>
    public FunctionalTable Scale(ReadOnlySpan<double> weights)
    {
        double[] directions = new double[Directions.Length], valueWeights = new double[Count];
        for (int j = 0; j < Count; j++)
        {
            Spans.AddScaled(weights[j], Direction(j), directions.AsSpan(j * Dimension));
            valueWeights[j] = weights[j] * ValueWeights[j];
        }

        return new(Dimension, Points, directions, valueWeights);
    }

    public FunctionalTable Scale(double weight) => Scale([.. Enumerable.Repeat(weight, Count)]);

    /// <summary>The same sum of functionals, with one row per distinct point.</summary>
    public FunctionalTable Merge()
    {
        int[] first = PointSet.FirstOccurrences(Points, Dimension), slot = new int[Count];
        int[] kept = [.. Enumerable.Range(0, Count).Where(j => first[j] == j)];
        FunctionalTable merged = Select(kept);
        for (int j = 0, next = 0; j < Count; j++)
        {
            if (first[j] == j)
            {
                slot[j] = next++;
                continue;
            }

            Spans.AddScaled(1, Direction(j), merged.Directions.AsSpan(slot[first[j]] * Dimension));
            merged.ValueWeights[slot[first[j]]] += ValueWeights[j];
        }

        return merged;
    }
}
