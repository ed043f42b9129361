namespace RkhsPi.Formulas;

/// <summary>Checks the shapes of the arguments of <c>interp</c>, and puts their formulas in the order that it needs.</summary>
internal static class TableCall
{
    public const string Forms =
        "write interp(x, [xs], [ys]), or interp(x, y, [xs], [ys], [[...], [...]]) with a row of values for each of the xs";

    /// <exception cref="FormatException">The arguments make no table.</exception>
    public static (FormulaFunction Function, string[] Formulas) Read(MatrixText[] arguments)
    {
        (FormulaFunction function, MatrixText[] ordered) = arguments switch
        {
            [{ Items: null }, { Items: { } xs }, { Items: { } ys }] => (OfOne(xs, ys), arguments),

            // This is the order of MATLAB's interp1.
            [{ Items: { } xs }, { Items: { } ys }, { Items: null }] => (OfOne(xs, ys), [arguments[2], .. arguments[..2]]),
            [{ Items: null }, { Items: null }, { Items: { } xs }, { Items: { } ys }, { Items: { } rows }] =>
                (OfTwo(xs, ys, rows), arguments),
            _ => throw new FormatException($"these arguments make no table; {Forms}"),
        };
        return (function, [.. ordered.SelectMany(Entries)]);
    }

    private static IEnumerable<string> Entries(MatrixText text) => text.Items?.SelectMany(Entries) ?? [text.Formula];

    private static FormulaFunction OfOne(MatrixText[] points, MatrixText[] values)
    {
        CheckList(points, values.Length);
        CheckList(values, points.Length);
        return Interpolation.OfOne(points.Length);
    }

    private static FormulaFunction OfTwo(MatrixText[] xs, MatrixText[] ys, MatrixText[] rows)
    {
        if (rows.Length != xs.Length || rows.Any(row => row.Items?.Length != ys.Length))
        {
            throw new FormatException(Invariant($"the table needs {xs.Length} rows of {ys.Length} values; {Forms}"));
        }

        CheckSize(xs.Length * ys.Length);
        Array.ForEach([xs, ys, .. rows.Select(row => row.Items!)], list => CheckList(list, list.Length));
        return Interpolation.OfTwo(xs.Length, ys.Length);
    }

    private static void CheckList(MatrixText[] list, int length)
    {
        CheckSize(list.Length);
        if (list.Length < 2 || list.Any(entry => entry.Items is not null))
        {
            throw new FormatException($"each list of a table needs two numbers or more; {Forms}");
        }

        if (list.Length != length)
        {
            throw new FormatException(Invariant($"the table has {list.Length} points, but {length} values"));
        }
    }

    private static void CheckSize(int count)
    {
        if (count > Interpolation.MostValues)
        {
            throw new FormatException(Invariant($"the table has {count} values, and the limit is {Interpolation.MostValues}"));
        }
    }
}
