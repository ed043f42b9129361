using System.Runtime.CompilerServices;

namespace RkhsPi.Numerics;

/// <summary>The dense routines on <see cref="Tile"/>, for machines without LAPACK.</summary>
internal sealed unsafe class ManagedBackend(int vectorBits) : DenseBackend
{
    public override string Name => "managed";

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public override bool Factor(int n, double* a, int lda)
    {
        const int Leaf = 24;
        for (int start = 0; start < n; start += Leaf)
        {
            int size = Math.Min(Leaf, n - start), rest = n - start - size;
            double* corner = a + (nint)start * lda + start;
            for (int k = 0; k < size; k++)
            {
                double* pivotRow = corner + (nint)k * lda;
                if (!(pivotRow[k] > 0))
                {
                    return false;
                }

                pivotRow[k] = Math.Sqrt(pivotRow[k]);
                double inverse = 1 / pivotRow[k];
                for (int j = k + 1; j < size; j++)
                {
                    pivotRow[j] *= inverse;
                }

                for (int i = k + 1; i < size; i++)
                {
                    double* row = corner + (nint)i * lda;
                    for (int j = i; j < size; j++)
                    {
                        row[j] -= pivotRow[i] * pivotRow[j];
                    }
                }
            }

            if (rest > 0)
            {
                Solve(size, rest, corner, lda, corner + size, lda);
                SubtractProduct(rest, rest, size, corner + size, lda, corner + size, lda, corner + (nint)size * lda + size, lda);
            }
        }

        return true;
    }

    public override void Solve(int n, int columns, double* u, int ldu, double* b, int ldb) =>
        Workers.Run(new SolveJob(n, columns, u, ldu, b, ldb), 1, vectorBits, 0);

    public override void SubtractProduct(int rows, int columns, int depth, double* a, int lda, double* b, int ldb, double* c, int ldc) =>
        Workers.Run(new ProductJob(rows, columns, depth, a, lda, b, ldb, c, ldc), 1, vectorBits, 0);

    // Lays the columns of a depth × count matrix out as tiles, six numbers per depth, with zeros past the end.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void PackTiles(int count, int depth, double* source, nint stride, double* tiles)
    {
        for (int k = 0; k < depth; k++, source += stride)
        {
            double* target = tiles + k * Tile.Rows;
            int i = 0;
            for (; i + Tile.Rows <= count; i += Tile.Rows, target += depth * Tile.Rows)
            {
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
    private static void CopyPanel<T>(int rows, int width, double* source, nint sourceStride, double* target, nint targetStride)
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

    private static class Scratch
    {
        public const int PanelSize = (MaxBlock + Tile.Rows) * 16;

        [ThreadStatic]
        private static double[]? buffer;

        /// <summary>Room for two panels and one packed block. The array is on the pinned heap, so it never moves.</summary>
        public static double* Get() =>
            Tile.Align<double>((double*)Unsafe.AsPointer(ref (buffer ??= GC.AllocateArray<double>(8 + 2 * PanelSize + MaxBlock * MaxBlock, pinned: true))[0]));
    }

    private readonly struct ProductJob(int rows, int columns, int depth, double* a, int lda, double* b, int ldb, double* c, int ldc) : ISimdJob
    {
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public void Run<T>(int item)
            where T : unmanaged, ILanes<T>
        {
            double* panel = Scratch.Get(), edge = panel + Scratch.PanelSize, tiles = edge + Scratch.PanelSize;
            int full = 2 * T.Count, tileSize = depth * Tile.Rows;
            PackTiles(rows, depth, a, lda, tiles);
            for (int j = 0; j < columns; j += full)
            {
                int width = Math.Min(full, columns - j);
                CopyPanel<T>(depth, width, b + j, ldb, panel, full);
                int whole = width == full ? rows / Tile.Rows : 0, left = rows - whole * Tile.Rows;
                Tile.Multiply<T, Tile.Subtract>(whole, depth, tiles, tileSize, 1, Tile.Rows, (T*)panel, c + j, ldc);
                if (left > 0)
                {
                    // Tiles that overhang C work on a copy.
                    double* corner = c + (nint)whole * Tile.Rows * ldc + j;
                    CopyPanel<T>(left, width, corner, ldc, edge, full);
                    Tile.Multiply<T, Tile.Subtract>((left + Tile.Rows - 1) / Tile.Rows, depth, tiles + whole * tileSize, tileSize, 1, Tile.Rows, (T*)panel, edge, full);
                    CopyPanel<T>(left, width, edge, full, corner, ldc);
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
            double* panel = Scratch.Get(), inverse = panel + Scratch.PanelSize, tiles = inverse + Scratch.PanelSize;
            T* x = (T*)panel;
            int full = 2 * T.Count;
            PackTiles(n, n, u, ldu, tiles);
            for (int i = 0; i < n; i++)
            {
                inverse[i] = 1 / u[(nint)i * ldu + i];
            }

            for (int j = 0; j < columns; j += full)
            {
                int width = Math.Min(full, columns - j);
                CopyPanel<T>(n, width, b + j, ldb, panel, full);
                for (int first = 0; first < n; first += Tile.Rows)
                {
                    double* tile = tiles + first * n;
                    Tile.Multiply<T, Tile.Subtract>(1, first, tile, 0, 1, Tile.Rows, x, panel + first * full, full);
                    for (int i = first; i < Math.Min(n, first + Tile.Rows); i++)
                    {
                        T left = x[2 * i], right = x[2 * i + 1];
                        for (int k = first; k < i; k++)
                        {
                            T factor = T.Of(-tile[k * Tile.Rows + i - first]);
                            left = T.Fma(factor, x[2 * k], left);
                            right = T.Fma(factor, x[2 * k + 1], right);
                        }

                        x[2 * i] = left * T.Of(inverse[i]);
                        x[2 * i + 1] = right * T.Of(inverse[i]);
                    }
                }

                CopyPanel<T>(n, width, panel, full, b + j, ldb);
            }
        }
    }
}
