using System.Runtime.CompilerServices;

namespace RkhsPi.Numerics;

/// <summary>
/// The dense routines on <see cref="Tile"/>. Each packs its left matrix into tiles once, and then takes the right one
/// through them in panels that are two vectors wide.
/// </summary>
internal sealed unsafe class ManagedBackend(int vectorBits) : DenseBackend
{
    // A triangle of this many rows is factored entry by entry. It is a whole number of tiles.
    private const int SmallTriangle = 4 * Tile.Rows;

    public override string Name => "managed";

    public override bool Factor(int n, double* a, int lda)
    {
        for (int start = 0; start < n; start += SmallTriangle)
        {
            int size = Math.Min(SmallTriangle, n - start);
            int rest = n - start - size;
            double* corner = a + (nint)start * lda + start;
            if (!FactorSmall(size, corner, lda))
            {
                return false;
            }

            if (rest > 0)
            {
                double* beside = corner + size;
                Solve(size, rest, corner, lda, beside, lda);
                SubtractProduct(rest, rest, size, beside, lda, beside, lda, beside + (nint)size * lda, lda);
            }
        }

        return true;
    }

    public override void Solve(int n, int columns, double* u, int ldu, double* b, int ldb) =>
        Workers.Run(new SolveJob(n, columns, u, ldu, b, ldb), count: 1, vectorBits, flops: 0);

    public override void SubtractProduct(
        int rows, int columns, int depth, double* a, int lda, double* b, int ldb, double* c, int ldc) =>
        Workers.Run(new ProductJob(rows, columns, depth, a, lda, b, ldb, c, ldc), count: 1, vectorBits, flops: 0);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool FactorSmall(int n, double* a, nint stride)
    {
        for (int k = 0; k < n; k++)
        {
            double* pivotRow = a + k * stride;
            if (!(pivotRow[k] > 0))
            {
                return false;
            }

            pivotRow[k] = Math.Sqrt(pivotRow[k]);
            double inverse = 1 / pivotRow[k];
            for (int j = k + 1; j < n; j++)
            {
                pivotRow[j] *= inverse;
            }

            for (int i = k + 1; i < n; i++)
            {
                double* row = a + i * stride;
                for (int j = i; j < n; j++)
                {
                    row[j] -= pivotRow[i] * pivotRow[j];
                }
            }
        }

        return true;
    }

    // Lays the columns of a depth × count matrix out as tiles, six numbers per depth, with zeros past the end.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void PackTiles(int count, int depth, double* source, nint stride, double* tiles)
    {
        // Rows lie too far apart for the processor to guess the next one.
        const int RowsAhead = 4;
        for (int k = 0; k < depth; k++, source += stride)
        {
            double* target = tiles + k * Tile.Rows;
            int i = 0;
            for (; i + Tile.Rows <= count; i += Tile.Rows, target += depth * Tile.Rows)
            {
                Tile.Prefetch(source + RowsAhead * stride + i);
                Unsafe.CopyBlockUnaligned(target, source + i, Tile.Rows * sizeof(double));
            }

            for (int r = 0; i < count && r < Tile.Rows; r++)
            {
                target[r] = i + r < count ? source[i + r] : 0;
            }
        }
    }

    // Copies rows that are at most two vectors wide.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void CopyPanel<T>(
        int rows, int width, double* source, nint sourceStride, double* target, nint targetStride)
        where T : unmanaged, ILanes<T>
    {
        for (; rows > 0; rows--, source += sourceStride, target += targetStride)
        {
            if (width == 2 * T.Count)
            {
                ((T*)target)[0] = ((T*)source)[0];
                ((T*)target)[1] = ((T*)source)[1];
                continue;
            }

            for (int j = 0; j < width; j++)
            {
                target[j] = source[j];
            }
        }
    }

    /// <summary>One thread's room for a panel, a spare panel, and the tiles of a packed block.</summary>
    private readonly struct Scratch(double* start)
    {
        private const int WidestPanel = 16;
        private const int PanelSize = (MaxBlock + Tile.Rows) * WidestPanel;
        private const int Size = Tile.AlignmentSlack + 2 * PanelSize + MaxBlock * MaxBlock;

        // The array is on the pinned heap, so it never moves.
        [ThreadStatic]
        private static double[]? buffer;

        public double* Panel => start;

        public double* Spare => start + PanelSize;

        public double* Tiles => start + 2 * PanelSize;

        public static Scratch OfThisThread()
        {
            buffer ??= GC.AllocateArray<double>(Size, pinned: true);
            return new Scratch(Tile.Align<double>((double*)Unsafe.AsPointer(ref buffer[0])));
        }
    }

    private readonly struct ProductJob(
        int rows, int columns, int depth, double* a, int lda, double* b, int ldb, double* c, int ldc) : ISimdJob
    {
        public void Run<T>(int item)
            where T : unmanaged, ILanes<T>
        {
            Scratch scratch = Scratch.OfThisThread();
            T* panel = (T*)scratch.Panel;
            int fullWidth = 2 * T.Count;
            PackTiles(rows, depth, a, lda, scratch.Tiles);
            for (int j = 0; j < columns; j += fullWidth)
            {
                int width = Math.Min(fullWidth, columns - j);
                CopyPanel<T>(depth, width, b + j, ldb, scratch.Panel, fullWidth);
                int wholeTiles = width == fullWidth ? rows / Tile.Rows : 0;
                Tile.SubtractProduct(wholeTiles, depth, scratch.Tiles, panel, c + j, ldc);

                // Tiles that overhang C work on a copy.
                int done = wholeTiles * Tile.Rows;
                int left = rows - done;
                if (left > 0)
                {
                    double* corner = c + (nint)done * ldc + j;
                    double* firstEdgeTile = scratch.Tiles + done * depth;
                    int edgeTiles = (left + Tile.Rows - 1) / Tile.Rows;
                    CopyPanel<T>(left, width, corner, ldc, scratch.Spare, fullWidth);
                    Tile.SubtractProduct(edgeTiles, depth, firstEdgeTile, panel, scratch.Spare, fullWidth);
                    CopyPanel<T>(left, width, scratch.Spare, fullWidth, corner, ldc);
                }
            }
        }
    }

    private readonly struct SolveJob(int n, int columns, double* u, int ldu, double* b, int ldb) : ISimdJob
    {
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void Run<T>(int item)
            where T : unmanaged, ILanes<T>
        {
            Scratch scratch = Scratch.OfThisThread();
            PackTiles(n, n, u, ldu, scratch.Tiles);
            double* inverses = scratch.Spare;
            for (int i = 0; i < n; i++)
            {
                inverses[i] = 1 / u[(nint)i * ldu + i];
            }

            int fullWidth = 2 * T.Count;
            for (int j = 0; j < columns; j += fullWidth)
            {
                int width = Math.Min(fullWidth, columns - j);
                CopyPanel<T>(n, width, b + j, ldb, scratch.Panel, fullWidth);
                for (int first = 0; first < n; first += Tile.Rows)
                {
                    double* tile = scratch.Tiles + first * n;
                    double* rows = scratch.Panel + first * fullWidth;
                    Tile.SubtractProduct(1, first, tile, (T*)scratch.Panel, rows, fullWidth);
                    Substitute(first, Math.Min(n, first + Tile.Rows), tile, inverses, (LanePair<T>*)scratch.Panel);
                }

                CopyPanel<T>(n, width, scratch.Panel, fullWidth, b + j, ldb);
            }
        }

        // Finishes the rows of one tile, from which all rows above it have been subtracted.
        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        private static void Substitute<T>(int first, int end, double* tile, double* inverses, T* x)
            where T : unmanaged, ILanes<T>
        {
            for (int i = first; i < end; i++)
            {
                T row = x[i];
                for (int k = first; k < i; k++)
                {
                    row = T.Fma(T.Of(-tile[k * Tile.Rows + i - first]), x[k], row);
                }

                x[i] = row * T.Of(inverses[i]);
            }
        }
    }
}
