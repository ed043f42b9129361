using System.Globalization;
using RkhsPi.Formulas;
using RkhsPi.Support;

namespace RkhsPi.ProblemFiles;

/// <summary>
/// A TOML value that knows its dotted key and its line. A wrong type is a <see cref="ProblemException"/> under that
/// key.
/// </summary>
/// <param name="key">The dotted key, which the entries of a list share with it. The file's own is empty.</param>
/// <param name="line">The line of the key.</param>
/// <param name="value">A table, a list, a string, a double, a bool, or null for any other type.</param>
internal sealed class TomlNode(string key, int line, object? value)
{
    public string Key => key;

    public int Line => line;

    /// <summary>A number or a formula as it stands in the file, which tells how it was rounded.</summary>
    public string Typed { get; init; } = "";

    public bool IsTable => value is OrderedDictionary<string, TomlNode>;

    /// <summary>Whether this is a TOML array, or a text that holds a list as MATLAB or NumPy write it.</summary>
    public bool IsList => value is TomlNode[] || (value is string text && MatrixText.IsMatrix(text));

    public OrderedDictionary<string, TomlNode> Table =>
        value as OrderedDictionary<string, TomlNode> ?? throw Error($"must be a table, written as [{Key}]");

    public TomlNode[] Items => value switch
    {
        TomlNode[] items => items,
        string text when MatrixText.Parse(Key, text) is { Items: not null } matrix => FromMatrix(matrix).Items,
        _ => throw Error("must be a list in square brackets"),
    };

    public string Text => value as string ?? throw Error("must be text in quotes");

    public bool Flag => value as bool? ?? throw Error("must be true or false");

    /// <summary>The value if it is a bare number, which may be infinite.</summary>
    public double? Number => value as double?;

    /// <summary>A formula in quotes, or a number as a formula.</summary>
    public string Formula => value switch
    {
        double number when double.IsFinite(number) => number.ToString("R", CultureInfo.InvariantCulture),
        double => throw Error("must be finite"),
        string text when !text.StartsWith('[') => FormulaReader.Unambiguous(Key, text),
        string or TomlNode[] =>
            throw Error("must be one number or formula, but square brackets make a list. A table goes in interp(x, [...], [...])"),
        _ => throw Error("must be a number, or a formula in quotes"),
    };

    public static TomlNode NewTable(string key, int line) => new(key, line, new OrderedDictionary<string, TomlNode>());

    public string KeyOf(string name) => Key.Length == 0 ? name : $"{Key}.{name}";

    public TomlNode? Find(string name) => Table.GetValueOrDefault(name);

    /// <summary>The entries of a table in this one, which are none if it is left out.</summary>
    public OrderedDictionary<string, TomlNode> Entries(string name) => Find(name)?.Table ?? [];

    public TomlNode Require(string name) => Find(name)
        ?? throw new ProblemException(Key, $"{(Key.Length == 0 ? "The file" : $"[{Key}]")} has no entry for '{name}'.");

    /// <summary>Refuses a key that is not among the known ones.</summary>
    public TomlNode Allow(params string[] known)
    {
        HashSet<string> allowed = [.. known];
        if (Table.Keys.FirstOrDefault(name => !allowed.Contains(name)) is not { } unknown)
        {
            return this;
        }

        string place = Key.Length == 0 ? "" : $" in [{Key}]";
        string hint = Spelling.Hint(unknown, known);
        throw new ProblemException(Table[unknown].Key, $"Unknown key {Spelling.Quote(unknown)}{place}.{hint}");
    }

    /// <summary>The line of a dotted key, or of the nearest table above it, or zero.</summary>
    public int LineOf(string dottedKey)
    {
        if (dottedKey == Key || !IsTable)
        {
            return Line;
        }

        TomlNode? nearest = Table.Values
            .Where(child => dottedKey == child.Key || dottedKey.StartsWith(child.Key + ".", StringComparison.Ordinal))
            .MaxBy(child => child.Key.Length);
        return nearest?.LineOf(dottedKey) ?? Line;
    }

    public ProblemException Error(string cause) => new(Key, $"{Spelling.Printable(Key)} {cause}.") { Line = Line };

    private TomlNode FromMatrix(MatrixText matrix) => matrix.Items is null
        ? new(Key, Line, matrix.Formula) { Typed = matrix.Typed }
        : new(Key, Line, matrix.Items.Select(FromMatrix).ToArray());
}
