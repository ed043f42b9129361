namespace RkhsPi.Formulas;

/// <summary>
/// Gaussian elimination as formulas. They have no branches, so the pivots are chosen once, for samples of the matrix. If no
/// choice serves all samples, as for a rotation, it solves the normal equations, whose diagonal always does.
/// </summary>
internal sealed class Elimination
{
    // A pivot must keep its sign, and be at least this share of the largest entry in its column, in all samples.
    private const double LeastPivot = 1e-3;

    private readonly int size;
    private readonly int[]? pivotRows;

    /// <param name="samples">The matrix at many points, row by row.</param>
    /// <param name="size">The number of equations.</param>
    public Elimination(double[][] samples, int size)
    {
        this.size = size;
        pivotRows = ChoosePivots(samples);
    }

    /// <summary>Solves for a matrix that is given row by row.</summary>
    public Expression[] Solve(Expression[] matrix, Expression[] right)
    {
        ExpressionGraph graph = right[0].Graph;
        Expression[][] rows = [.. matrix.Chunk(size).Select((row, i) => (Expression[])[.. row, right[i]])];
        Expression[] Column(int j) => [.. rows.Select(row => row[j])];
        Expression[] Normal(int i) => [.. Enumerable.Range(0, size + 1).Select(j => graph.Dot(Column(i), Column(j)))];
        rows = pivotRows is null ? [.. Enumerable.Range(0, size).Select(Normal)] : [.. pivotRows.Select(i => rows[i])];

        for (int k = 0; k < size; k++)
        {
            Expression inverse = graph.Constant(1) / rows[k][k];
            rows[k] = [.. rows[k].Select((entry, j) => j > k ? entry * inverse : entry)];
            for (int i = k + 1; i < size; i++)
            {
                rows[i] = [.. rows[i].Select((entry, j) => j > k ? entry - rows[i][k] * rows[k][j] : entry)];
            }
        }

        Expression[] solution = new Expression[size];
        for (int k = size - 1; k >= 0; k--)
        {
            solution[k] = rows[k][size] - graph.Dot(rows[k][(k + 1)..size], solution[(k + 1)..]);
        }

        return solution;
    }

    private int[]? ChoosePivots(double[][] samples)
    {
        // Each equation is measured by its largest entry, so that its unit does not matter.
        double[] units = [.. Enumerable.Range(0, size).Select(i => samples.Max(matrix => matrix[(i * size)..][..size].Max(Math.Abs)))];
        double[][][] matrices =
            [.. samples.Select(matrix => matrix.Chunk(size).Select((row, i) => row.Select(at => at / units[i]).ToArray()).ToArray())];
        List<int> open = [.. Enumerable.Range(0, size)];
        List<int> chosen = [];
        for (int k = 0; k < size; k++)
        {
            double Worth(int row) =>
                matrices.Min(matrix => matrix[row][k] * Math.CopySign(1, matrices[0][row][k]) / open.Max(i => Math.Abs(matrix[i][k])));

            // A mass matrix keeps its diagonal pivots far outside the samples too.
            int pivot = open.Contains(k) && Worth(k) >= Math.Sqrt(LeastPivot) ? k : open.MaxBy(Worth);
            if (!(Worth(pivot) >= LeastPivot))
            {
                return null;
            }

            open.Remove(pivot);
            chosen.Add(pivot);
            foreach ((double[][] matrix, int i) in matrices.SelectMany(_ => open, (matrix, i) => (matrix, i)))
            {
                Numerics.Spans.AddScaled(-matrix[i][k] / matrix[pivot][k], matrix[pivot], matrix[i]);
            }
        }

        return [.. chosen];
    }
}
