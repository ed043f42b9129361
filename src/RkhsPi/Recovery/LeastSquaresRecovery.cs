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
    // The equations are taken this many at a time, so that the storage does not grow with their number.
    private const int Block = 4 * DenseBackend.MaxBlock;

    // The diagonal of the normal equations is raised by the size of their rounding errors, and is never zero.
    private const double RelativeShift = 1e-13;
    private const double LeastDiagonal = 1e-300;

    private readonly DenseView normal = arena.Rent(basis.Count, basis.Count);
    private readonly DenseView wide = arena.Rent(basis.Count, Block);
    private readonly DenseView tall = arena.Rent(Block, basis.Count);

    /// <summary>
    /// The weights that minimize the sum of the squared relative residuals, or null if they are not finite.
    /// </summary>
    public double[]? Solve(GreedyCandidates equations, CancellationToken cancellation)
    {
        int n = basis.Count;
        for (int j = 0; j < n; j++)
        {
            normal.Row(j).Clear();
        }

        double[] weights = new double[n];
        for (int first = 0; first < equations.Count; first += Block)
        {
            cancellation.ThrowIfCancellationRequested();
            Accumulate(equations, first, Math.Min(Block, equations.Count - first), weights);
        }

        // The squares were subtracted from zero, so their sign is turned here.
        for (int j = 0; j < n; j++)
        {
            Spans.Scale(-1, normal.Row(j)[j..]);
            normal[j, j] = normal[j, j] * (1 + RelativeShift) + LeastDiagonal;
        }

        if (!Dense.Default.Cholesky(normal))
        {
            return null;
        }

        Dense.SolveFactored(normal, weights);
        Dense.Solve(factor, weights);
        return Spans.AllFinite(weights) ? weights : null;
    }

    /// <summary>The function with the given weights.</summary>
    public KernelExpansion Combine(double[] weights) => new(basis.Kernel, basis.Table.Scale(weights));

    // Brings some equations into the orthonormal basis and their own units, and adds them to the normal equations.
    private void Accumulate(GreedyCandidates equations, int first, int count, double[] rightSide)
    {
        DenseView columns = wide.ColumnRange(0, count);
        basis.Gram(equations.Functionals.Slice(first, count), columns);
        Dense.Default.SolveTransposed(factor, columns);

        double[] scales = new double[count];
        double[] targets = new double[count];
        for (int i = 0; i < count; i++)
        {
            scales[i] = 1 / equations.Units[first + i];
            targets[i] = equations.Targets[first + i] * scales[i];
        }

        DenseView rows = tall.RowRange(0, count);
        Transposer.TransposeAndScale(columns, scales, rows);
        Spans.AddRows(targets, rows.Span, rows.Stride, rightSide);
        Dense.Default.SubtractSquare(rows, normal);
    }
}
