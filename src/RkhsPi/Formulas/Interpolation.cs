namespace RkhsPi.Formulas;

/// <summary>
/// Linear interpolation in a table, as a sum of ramps that each rise between two of its points. So it holds its end values,
/// has exact derivatives, and takes the same time everywhere.
/// </summary>
internal static class Interpolation
{
    /// <summary>Each value costs some operations in every evaluation of the model.</summary>
    public const int MostValues = 1024;

    /// <summary>The arguments are x, the points, and the values.</summary>
    public static FormulaFunction OfOne(int count) => new(
        "", _ => true, arguments => Sum(Ramps(arguments[0], arguments[1..(1 + count)]), arguments[(1 + count)..]));

    /// <summary>The arguments are x, y, the points of each, and a row of values per point of x.</summary>
    public static FormulaFunction OfTwo(int rows, int columns) => new("", _ => true, arguments =>
    {
        int firstValue = 2 + rows + columns;
        Expression[] alongY = Ramps(arguments[1], arguments[(2 + rows)..firstValue]);
        Expression[] ofRows = [.. arguments[firstValue..].Chunk(columns).Select(row => Sum(alongY, row))];
        return Sum(Ramps(arguments[0], arguments[2..(2 + rows)]), ofRows);
    });

    private static Expression[] Ramps(Expression x, Expression[] points)
    {
        ExpressionGraph graph = x.Graph;
        Expression Ramp(Expression from, Expression to)
        {
            if (to - from is { IsConstant: true, Number: not > 0 })
            {
                throw new ArgumentException(Invariant($"needs points that rise, but {to.Number} follows {from.Number}"));
            }

            Expression within = graph.Make(Operation.Min, graph.Make(Operation.Max, x, from), to);
            return (within - from) * (graph.Constant(1) / (to - from));
        }

        return [.. points.Zip(points[1..], Ramp)];
    }

    private static Expression Sum(Expression[] ramps, Expression[] values) =>
        values[0] + values[0].Graph.Dot(ramps, values[1..].Zip(values, (next, value) => next - value));
}
