namespace RkhsPi.Numerics;

/// <summary>A rectangle of a matrix that is stored row by row in an array.</summary>
internal readonly struct DenseView
{
    private DenseView(double[] data, int offset, int rows, int columns, int stride) =>
        (Data, Offset, Rows, Columns, Stride) = (data, offset, rows, columns, stride);

    public double[] Data { get; }

    public int Offset { get; }

    public int Rows { get; }

    public int Columns { get; }

    public int Stride { get; }

    /// <summary>The array from the first entry on.</summary>
    public Span<double> Span => Data.AsSpan(Offset);

    public ref double this[int row, int column] => ref Data[Offset + row * Stride + column];

    /// <summary>
    /// A matrix with arbitrary contents, on pinned storage. It starts on a cache line, since MKL rounds differently at
    /// other alignments, and one seed would then not give one result.
    /// </summary>
    public static unsafe DenseView Allocate(int rows, int columns, Func<int, double[]?>? storage = null)
    {
        // An odd number of cache lines per row keeps a column from landing in one cache set.
        int stride = (((columns + 7) / 8) | 1) * 8;
        if ((long)rows * stride + 8 >= Array.MaxLength)
        {
            throw new ArgumentException(Invariant($"A matrix of {rows} by {columns} numbers is past the limit of 16 GiB. Use fewer candidates or centers."));
        }

        double[] data = storage?.Invoke(rows * stride + 8) ?? GC.AllocateUninitializedArray<double>(rows * stride + 8, pinned: true);
        fixed (double* start = data)
        {
            return new(data, (int)(Tile.Align<double>(start) - start), rows, columns, stride);
        }
    }

    public Span<double> Row(int row) => Data.AsSpan(Offset + row * Stride, Columns);

    public DenseView RowRange(int from, int to) => Block(from, 0, to - from, Columns);

    public DenseView ColumnRange(int from, int to) => Block(0, from, Rows, to - from);

    public DenseView Block(int row, int column, int rows, int columns)
    {
        if ((row | column | rows | columns) < 0 || row + rows > Rows || column + columns > Columns)
        {
            throw new ArgumentOutOfRangeException(nameof(rows), "The block reaches outside the matrix.");
        }

        return new(Data, rows == 0 || columns == 0 ? 0 : Offset + row * Stride + column, rows, columns, Stride);
    }
}
