namespace RkhsPi.Kernels;

/// <summary>The functionals that a <see cref="GramJob"/> applies, where they lie.</summary>
internal readonly ref struct FunctionalRows
{
    /// <summary>Directional derivatives.</summary>
    public FunctionalRows(ReadOnlySpan<double> points, ReadOnlySpan<double> directions)
    {
        Points = points;
        Directions = directions;
    }

    /// <summary>A table, or the given rows of it.</summary>
    public FunctionalRows(FunctionalTable table, int[]? chosen = null)
        : this(table.Points, table.Directions)
    {
        ValueWeights = table.ValueWeights;
        Chosen = chosen;
    }

    public ReadOnlySpan<double> Points { get; }

    public ReadOnlySpan<double> Directions { get; }

    /// <summary>Empty for zeros.</summary>
    public ReadOnlySpan<double> ValueWeights { get; }

    /// <summary>Empty for all rows.</summary>
    public ReadOnlySpan<int> Chosen { get; }
}
