using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Recovery;

/// <summary>
/// Fits the weights of fixed basis functions to more equations than there are functions. Interpolation is exact at the
/// centers and swings between them; this spreads the residual evenly, for the same cost of evaluation. The normal
/// equations are formed in the orthonormal basis, where they are far better conditioned.
/// </summary>
/// <param name="basis">The basis functions.</param>
/// <param name="factor">The Cholesky factor of their Gram matrix.</param>
/// <param name="arena">Lends the storage.</param>
internal sealed class LeastSquaresRecovery(KernelBasis basis, DenseView factor, DenseArena arena)
{
    private const int Block = 768;

    private readonly DenseView normal = arena.Rent(basis.Count, basis.Count), wide = arena.Rent(basis.Count, Block), tall = arena.Rent(Block, basis.Count);

    /// <summary>The weights that minimize the sum of the squared relative residuals, or null if they are not finite.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[]? Solve(GreedyCandidates equations, CancellationToken cancellation)
    {
        int n = basis.Count;
        double[] weights = new double[n];
        for (int j = 0; j < n; j++)
        {
            normal.Row(j).Clear();
        }

        for (int first = 0; first < equations.Count; first += Block)
        {
            cancellation.ThrowIfCancellationRequested();
            int count = Math.Min(Block, equations.Count - first);
            DenseView columns = wide.Block(0, 0, n, count), rows = tall.Block(0, 0, count, n);
            basis.Gram(equations.Functionals.Slice(first, count), columns);
            Dense.Default.SolveTransposed(factor, columns);
            Transpose(columns, equations.Units, first, rows);
            for (int i = 0; i < count; i++)
            {
                Spans.AddScaled(equations.Targets[first + i] / equations.Units[first + i], rows.Row(i), weights);
            }

            Dense.Default.SubtractSquare(rows, normal);
        }

        // The sums were subtracted from zero, so their sign is turned here.
        for (int j = 0; j < n; j++)
        {
            Spans.AddScaled(-2, normal.Row(j)[j..], normal.Row(j)[j..]);
            normal[j, j] = normal[j, j] * (1 + 1e-13) + 1e-300;
        }

        if (!Dense.Default.Cholesky(normal))
        {
            return null;
        }

        Dense.SolveTransposed(normal, weights);
        Dense.Solve(normal, weights);
        Dense.Solve(factor, weights);
        return Spans.AllFinite(weights) ? weights : null;
    }

    /// <summary>The function with the given weights.</summary>
    public KernelExpansion Combine(double[] weights) => new(basis.Kernel, basis.Table.Scale(weights));

    // Each column becomes a row, divided by its unit.
    private static void Transpose(DenseView source, double[] units, int first, DenseView target) =>
        Workers.ForRanges(source.Rows, 64, source.Rows > 128, [MethodImpl(MethodImplOptions.AggressiveOptimization)] (top, bottom) =>
        {
            (double[] from, int stride) = (source.Data, source.Stride);
            for (int i = 0; i < source.Columns; i++)
            {
                Span<double> row = target.Row(i)[top..bottom];
                double inverse = 1 / units[first + i];
                for (int j = 0, at = source.Offset + top * stride + i; j < row.Length; j++, at += stride)
                {
                    row[j] = from[at] * inverse;
                }
            }
        });
}
