namespace RkhsPi.ProblemFiles;

/// <summary>A matrix with a row per state, in any of its spellings.</summary>
internal static class MatrixEntries
{
    /// <summary>Null stands for a zero beside the diagonal.</summary>
    /// <param name="node">A list of rows. A single row or column may be a plain list, and a square matrix its diagonal or a number.</param>
    /// <param name="rowCount">The number of rows.</param>
    /// <param name="columnCount">The number of columns.</param>
    /// <param name="column">What a column stands for.</param>
    public static TomlNode?[][] Read(TomlNode node, int rowCount, int columnCount, string column)
    {
        if (rowCount == columnCount && Square(node, rowCount) is { } square)
        {
            return square;
        }

        TomlNode[] rows = node.IsList ? node.Items : [node];
        if (HasShape(rows, rowCount, columnCount))
        {
            return [.. rows.Select(row => row.Items)];
        }

        if (Math.Min(rowCount, columnCount) == 1 && rows.Length == rowCount * columnCount && rows.All(entry => !entry.IsList))
        {
            return [.. rows.Chunk(columnCount)];
        }

        string transposed = HasShape(rows, columnCount, rowCount) ? ". It is the transpose of that, so put ' after it" : "";
        throw node.Error(Invariant(
            $"must have a row for each state and a column for each {column}: {rowCount} lists of {columnCount}{transposed}"));
    }

    /// <summary>The entries of a number, a diagonal or a square matrix. Null if it is none of those.</summary>
    public static TomlNode?[][]? Square(TomlNode node, int size)
    {
        TomlNode[] rows = node.IsList ? node.Items : [.. Enumerable.Repeat(node, size)];
        if (rows.Length == size && rows.All(row => !row.IsList))
        {
            return [.. rows.Select((entry, i) => rows.Select((_, j) => i == j ? entry : null).ToArray())];
        }

        return HasShape(rows, size, size) ? [.. rows.Select(row => row.Items)] : null;
    }

    private static bool HasShape(TomlNode[] rows, int rowCount, int columnCount) =>
        rows.Length == rowCount && rows.All(row => row.IsList && row.Items.Length == columnCount);
}
