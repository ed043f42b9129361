using System.Runtime.CompilerServices;

namespace RkhsPi.Numerics;

internal static unsafe class Transposer
{
    // The cache lines of this many source rows stay in the first-level cache while their eight columns are read.
    private const int Band = 64;

    /// <summary>Writes each column of a matrix, times its own scale, as a row of another.</summary>
    public static void TransposeAndScale(DenseView source, double[] scales, DenseView target)
    {
        DenseView checkedTarget = target.Block(0, 0, source.Columns, source.Rows);
        Workers.ForRanges(source.Rows, Band, parallel: source.Rows > 2 * Band, (top, bottom) =>
            CopyBand(source.RowRange(top, bottom), scales, checkedTarget.ColumnRange(top, bottom)));
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void CopyBand(DenseView source, double[] scales, DenseView target)
    {
        fixed (double* corner = source.Span)
        {
            nint stride = source.Stride;
            for (int i = 0; i < source.Columns; i++)
            {
                double* entry = corner + i;
                double scale = scales[i];
                foreach (ref double result in target.Row(i))
                {
                    result = *entry * scale;
                    entry += stride;
                }
            }
        }
    }
}
