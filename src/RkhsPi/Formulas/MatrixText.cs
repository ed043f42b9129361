using System.Globalization;
using System.Text.RegularExpressions;
using RkhsPi.Support;

namespace RkhsPi.Formulas;

/// <summary>
/// A list or a matrix as MATLAB and NumPy write them, split into the formulas of its entries: <c>[-1 1]</c>,
/// <c>[1 0; 0 1]</c>, <c>np.diag([1, 2])</c>, <c>0.1*eye(2)</c>.
/// </summary>
internal sealed partial record MatrixText
{
    // A matrix needs a call, its brackets and those of a row. The rest is to spare.
    private const int MaxDepth = 8;

    // No matrix of a problem is larger.
    private const int MaxSize = 200;

    /// <summary>The entries of a list, or the rows of a matrix. Null for a single entry.</summary>
    public MatrixText[]? Items { get; private init; }

    /// <summary>The formula of a single entry.</summary>
    public string Formula { get; init; } = "";

    /// <summary>A single entry as it was typed, without any factor that stood outside the brackets.</summary>
    public string Typed { get; private init; } = "";

    // A list is a row or a column, whichever fits. Only beside another column does it matter which was written.
    private bool IsColumn { get; init; }

    /// <summary>Whether a text holds a list or a matrix, and not a single formula.</summary>
    public static bool IsMatrix(string text) => FindMatrix(text.Trim()) is not null;

    /// <summary>Splits the arguments of a call, each of which may be a list.</summary>
    /// <exception cref="FormatException">A list is malformed.</exception>
    public static MatrixText[] Arguments(string text) => [.. Split(text, ",").Select(argument => Parse(argument, depth: 0))];

    /// <summary>Splits a text. One that is no matrix comes back as a single entry.</summary>
    /// <exception cref="ProblemException">The matrix is malformed, which is reported under the key.</exception>
    public static MatrixText Parse(string key, string text)
    {
        try
        {
            return Parse(text.Trim().TrimEnd(';'), depth: 0);
        }
        catch (FormatException fault)
        {
            throw new ProblemException(key, $"Cannot read {key}: {fault.Message}.");
        }
    }

    private static MatrixText Parse(string text, int depth)
    {
        text = text.Trim();
        if (FindMatrix(text) is not var (start, open, close))
        {
            return Entry(text);
        }

        if (depth > MaxDepth)
        {
            throw new FormatException("its brackets are nested deeper than a matrix needs");
        }

        MatrixText inside = Rows(text[(open + 1)..close], depth + 1);
        string function = text[start..open].Split('.')[^1].Trim();
        MatrixText matrix = function switch
        {
            "" => inside,
            "diag" => Diagonal(Argument(inside)),
            "eye" or "identity" => Identity(inside),
            "zeros" => Filled(Argument(inside), "0"),
            "ones" => Filled(Argument(inside), "1"),
            _ => Argument(inside),
        };
        string after = text[(close + 1)..].Trim();
        Match transpose = TransposeSign().Match(after);
        return Scaled(text[..start].Trim(), transpose.Success ? Transposed(matrix) : matrix, after[transpose.Length..].Trim());
    }

    // The first list or call of a matrix function that is not inside other brackets, with the positions of its brackets.
    private static (int Start, int Open, int Close)? FindMatrix(string text)
    {
        foreach (int k in OutsideBrackets(text))
        {
            Match opening = Opening().Match(text, k);
            if (!opening.Success)
            {
                continue;
            }

            int open = k + opening.Length - 1;
            int close = open + OutsideBrackets(text[open..]).Skip(1).DefaultIfEmpty(text.Length - open).First() - 1;
            if (close == open || text[close] != (text[open] == '[' ? ']' : ')'))
            {
                return null;
            }

            // Round brackets make a list only if they hold a comma, as in Python.
            if (opening.Value != "(" || Split(text[(open + 1)..close], ",").Count > 1)
            {
                return (k, open, close);
            }
        }

        return null;
    }

    private static MatrixText Rows(string text, int depth)
    {
        // MATLAB ends a row with a line too, but Python wraps a long list after a comma.
        text = WrappedLine().Replace(text, "$1 ");
        MatrixText[] rows = [.. Split(text, ";\n").Where(row => row.Trim().Length > 0).Select(row => Row(row, depth))];
        bool isColumn = rows.All(row => row.Items!.Length == 1);
        if (isColumn)
        {
            return List(rows.Select(row => row.Items![0])) with { IsColumn = rows.Length > 1 };
        }

        return rows.Length == 1 ? rows[0] : List(rows);
    }

    private static MatrixText Row(string text, int depth)
    {
        text = text.Trim().TrimEnd(',');
        List<string> entries = Split(text, ",");
        if (entries.Count == 1)
        {
            entries = Split(text, k => GapBetweenEntries().IsMatch(text, k));
        }

        MatrixText list = List(entries.Select(entry => Parse(entry, depth)));
        bool isColumnsSideBySide = entries.Count > 1 && list.Items!.All(item => item.IsColumn && item.Items![0].Items is null);
        return isColumnsSideBySide ? Transposed(list) : list;
    }

    // The list in diag([1, 2]), or the entries themselves in diag(1, 2).
    private static MatrixText Argument(MatrixText inside) => inside.Items is [{ Items: not null } only] ? only : inside;

    private static MatrixText Diagonal(MatrixText diagonal)
    {
        MatrixText[] entries = diagonal.Items!;
        if (entries.Length > MaxSize || entries.Any(entry => entry.Items is not null))
        {
            throw new FormatException(Invariant($"diag takes one list of up to {MaxSize} numbers, as in diag([1, 2])"));
        }

        MatrixText zero = Entry("0");
        return List(entries.Select((entry, i) => List(entries.Select((_, j) => i == j ? entry : zero))));
    }

    private static MatrixText Identity(MatrixText arguments) => Sizes(arguments)?.Distinct().ToArray() is [int size]
        ? Diagonal(List(Enumerable.Repeat(Entry("1"), size)))
        : throw new FormatException(Invariant($"eye takes one size from 1 to {MaxSize} in digits, as in eye(2)"));

    // With one size, MATLAB means a square and NumPy a list. As a weight, a list of ones would then be another matrix.
    private static MatrixText Filled(MatrixText arguments, string entry) => Sizes(arguments) switch
    {
        [int rows, int columns] when rows == 1 || columns == 1 =>
            List(Enumerable.Repeat(Entry(entry), rows * columns)) with { IsColumn = rows > 1 },
        [int rows, int columns] => List(Enumerable.Repeat(List(Enumerable.Repeat(Entry(entry), columns)), rows)),
        _ => throw new FormatException(Invariant($"zeros and ones take two sizes from 1 to {MaxSize} in digits, as in zeros(2, 1)")),
    };

    private static int[]? Sizes(MatrixText arguments)
    {
        int[] sizes =
            [.. arguments.Items!.Select(item => int.TryParse(item.Formula, CultureInfo.InvariantCulture, out int size) ? size : 0)];
        return sizes.All(size => size is >= 1 and <= MaxSize) ? sizes : null;
    }

    private static MatrixText Transposed(MatrixText matrix)
    {
        MatrixText[] rows = matrix.Items!;
        if (rows.All(row => row.Items is null))
        {
            return matrix with { IsColumn = !matrix.IsColumn };
        }

        return rows.All(row => row.Items?.Length == rows[0].Items?.Length)
            ? List(rows[0].Items!.Select((_, j) => List(rows.Select(row => row.Items![j]))))
            : throw new FormatException("its rows differ in length");
    }

    private static MatrixText Scaled(string before, MatrixText matrix, string after)
    {
        if (before.Length == 0 && after.Length == 0)
        {
            return matrix;
        }

        bool factorBefore = before is "" or "-" or [.., not '*', '*'];
        bool factorAfter = after.TrimStart('.') is "" or ['*' or '/', not '*', ..];
        if (!factorBefore || !factorAfter || IsMatrix(after))
        {
            throw new FormatException("a matrix can only be multiplied or divided by a number, so write out its entries");
        }

        MatrixText Scale(MatrixText part) => part.Items is null
            ? part with { Formula = $"{before}({part.Formula}){after}" }
            : part with { Items = [.. part.Items.Select(Scale)] };
        return Scale(matrix);
    }

    private static MatrixText Entry(string text) => new() { Formula = text, Typed = text };

    private static MatrixText List(IEnumerable<MatrixText> items) => new() { Items = [.. items] };

    private static List<string> Split(string text, string separators) =>
        Split(text, k => separators.Contains(text[k], StringComparison.Ordinal));

    private static List<string> Split(string text, Func<int, bool> isSeparator)
    {
        List<string> parts = [];
        int start = 0;
        foreach (int k in OutsideBrackets(text).Where(isSeparator))
        {
            parts.Add(text[start..k]);
            start = k + 1;
        }

        parts.Add(text[start..]);
        return parts;
    }

    // The positions that no bracket encloses. An opening bracket counts as outside, and a closing one as inside.
    private static IEnumerable<int> OutsideBrackets(string text)
    {
        int depth = 0;
        for (int k = 0; k < text.Length; k++)
        {
            if (depth == 0)
            {
                yield return k;
            }

            depth += text[k] switch { '(' or '[' => 1, ')' or ']' => -1, _ => 0 };
        }
    }

    // After a name, a bracket is an index or a call.
    [GeneratedRegex(@"\G(?<![\w.])(?:\[|\(|(?:(?:np|numpy|jnp)\.)?(?:diag|eye|identity|zeros|ones|array|matrix)\s*\()")]
    private static partial Regex Opening();

    [GeneratedRegex(@"^(?:\.?['′’]|\.T\b)")]
    private static partial Regex TransposeSign();

    [GeneratedRegex(@"(?:(,)|\.\.\.)[ \t]*\n")]
    private static partial Regex WrappedLine();

    // MATLAB's rule: spaces part two operands, and a sign that touches only what follows belongs to it.
    [GeneratedRegex($@"\G(?<=[\w.)\]²³])\s+(?:[\w(\[]|\.[0-9]|[+{Spelling.MinusSigns}]\S)")]
    private static partial Regex GapBetweenEntries();
}
