namespace RkhsPi.Numerics;

internal static class PointSet
{
    /// <summary>For each row of a list of points, the first row that is equal to it.</summary>
    public static int[] FirstOccurrences(double[] points, int dimension)
    {
        int[] first = new int[points.Length / dimension];
        HashSet<int> seen = new(first.Length, new RowComparer(points, dimension));
        for (int row = 0; row < first.Length; row++)
        {
            seen.Add(row);
            seen.TryGetValue(row, out first[row]);
        }

        return first;
    }

    private sealed class RowComparer(double[] points, int dimension) : IEqualityComparer<int>
    {
        public bool Equals(int x, int y) => Row(x).SequenceEqual(Row(y));

        public int GetHashCode(int row)
        {
            HashCode hash = default;
            foreach (double value in Row(row))
            {
                hash.Add(value);
            }

            return hash.ToHashCode();
        }

        private Span<double> Row(int row) => points.AsSpan(row * dimension, dimension);
    }
}
