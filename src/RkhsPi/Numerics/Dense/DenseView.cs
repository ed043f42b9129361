namespace RkhsPi.Numerics;

/// <summary>A rectangle of a matrix that is stored row by row in an array.</summary>
internal readonly struct DenseView
{
    private const int NumbersPerCacheLine = 8;

    private DenseView(double[] data, int offset, int rows, int columns, int stride)
    {
        Data = data;
        Offset = offset;
        Rows = rows;
        Columns = columns;
        Stride = stride;
    }

    public double[] Data { get; }

    public int Offset { get; }

    public int Rows { get; }

    public int Columns { get; }

    public int Stride { get; }

    /// <summary>The array from the first entry on.</summary>
    public Span<double> Span => Data.AsSpan(Offset);

    public ref double this[int row, int column] => ref Data[Offset + row * Stride + column];

    /// <summary>A matrix with arbitrary contents, on pinned storage of its own.</summary>
    public static DenseView Allocate(int rows, int columns) =>
        On(LargeArrays.Allocate(StorageLength(rows, columns), pinned: true), rows, columns);

    /// <summary>How long an array <see cref="On"/> needs.</summary>
    public static int StorageLength(int rows, int columns)
    {
        long length = (long)rows * StrideFor(columns) + Tile.AlignmentSlack;
        if (length >= Array.MaxLength)
        {
            throw new ArgumentException(
                Invariant($"A matrix of {rows} by {columns} numbers is past the limit of 16 GiB. ")
                + "Use fewer candidates or centers.");
        }

        return (int)length;
    }

    /// <summary>
    /// A matrix on a pinned array. It starts on a cache line, since MKL rounds differently at other alignments, and one
    /// seed would then not give one result.
    /// </summary>
    public static unsafe DenseView On(double[] storage, int rows, int columns)
    {
        fixed (double* start = storage)
        {
            int offset = (int)(Tile.Align<double>(start) - start);
            return new(storage, offset, rows, columns, StrideFor(columns));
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

        bool isEmpty = rows == 0 || columns == 0;
        return new(Data, isEmpty ? 0 : Offset + row * Stride + column, rows, columns, Stride);
    }

    // An odd number of cache lines per row keeps a column from landing in one cache set.
    private static int StrideFor(int columns)
    {
        int lines = (columns + NumbersPerCacheLine - 1) / NumbersPerCacheLine;
        return (lines | 1) * NumbersPerCacheLine;
    }
}
