using System.Globalization;
using System.Text.RegularExpressions;
using RkhsPi.Support;
using Tomlyn;
using Tomlyn.Parsing;
using Tomlyn.Syntax;

namespace RkhsPi.ProblemFiles;

/// <summary>A TOML value that knows its dotted key and its line. A wrong type is a <see cref="ProblemException"/> under that key.</summary>
internal sealed partial class TomlNode
{
    private readonly object? value;

    private TomlNode(string key, int line, object? value) => (Key, Line, this.value) = (key, line, value);

    public string Key { get; }

    public int Line { get; }

    public bool IsArray => value is TomlNode[];

    public OrderedDictionary<string, TomlNode> Table => value as OrderedDictionary<string, TomlNode> ?? throw Error($"must be a table, written as [{Key}]");

    public TomlNode[] Items => value as TomlNode[] ?? throw Error("must be a list in square brackets");

    public string Text => value as string ?? throw Error("must be text in quotes");

    public bool Flag => value as bool? ?? throw Error("must be true or false");

    /// <summary>The value if it is a bare number, which may be infinite.</summary>
    public double? Number => value as double?;

    /// <summary>A formula in quotes, or a number as a formula.</summary>
    public string Formula => Number is double number
        ? double.IsFinite(number) ? number.ToString("R", CultureInfo.InvariantCulture) : throw Error("must be finite")
        : value as string ?? throw Error("must be a number, or a formula in quotes");

    /// <exception cref="ProblemException">The text is not TOML.</exception>
    public static TomlNode Parse(string text)
    {
        // TOML wants quotes around a Greek key, but people leave them out.
        text = BareKey().Replace(text, match => match.Groups[1].Success && !System.Text.Ascii.IsValid(match.Value) ? $"\"{match.Value}\"" : match.Value);
        DocumentSyntax document;
        try
        {
            document = SyntaxParser.Parse(text.Replace(TextFile.Undecodable, '\uE000'), sourceName: null, validate: true);
        }
        catch (TomlException exception)
        {
            throw AtLine(exception.Line ?? 0, "This is not valid TOML: " + Spelling.Printable(exception.Message.Split('\n')[0]));
        }

        if (document.Diagnostics.FirstOrDefault(item => item.Kind == DiagnosticMessageKind.Error) is { } error)
        {
            throw SyntaxError(text.Split('\n'), error);
        }

        TomlNode root = new("", 0, new OrderedDictionary<string, TomlNode>());
        root.Fill(document.KeyValues);
        foreach (TableSyntaxBase table in document.Tables)
        {
            int line = table.Name!.Span.Start.Line + 1;
            root.Descend(table is TableSyntax ? Parts(table.Name) : throw AtLine(line, "A problem file has no lists of tables; use single brackets."), line)
                .Fill(table.Items);
        }

        return root;
    }

    public TomlNode? Find(string name) => Table.GetValueOrDefault(name);

    public TomlNode Require(string name) => Find(name) ?? throw new ProblemException(Key, $"{(Key.Length == 0 ? "The file" : $"[{Key}]")} has no entry for '{name}'.");

    /// <summary>Refuses a key that is not among the known ones.</summary>
    public TomlNode Allow(params string[] known) => Table.Keys.FirstOrDefault(name => !known.Contains(name)) is { } unknown
        ? throw new ProblemException(Table[unknown].Key, $"Unknown key {Spelling.Quote(unknown)}{(Key.Length == 0 ? "" : $" in [{Key}]")}.{Spelling.Hint(unknown, known)}")
        : this;

    /// <summary>The line of a dotted key, or of the nearest table above it, or zero.</summary>
    public int LineOf(string key) => key == Key || value is not OrderedDictionary<string, TomlNode> table ? Line
        : table.Values.Where(child => key == child.Key || key.StartsWith(child.Key + ".", StringComparison.Ordinal)).MaxBy(child => child.Key.Length)?.LineOf(key) ?? Line;

    public ProblemException Error(string cause) => new(Key, $"{Spelling.Printable(Key)} {cause}.");

    private static ProblemException AtLine(int line, string cause) => new("", cause) { Line = line };

    // Strings and comments match too, so that nothing inside them is taken for a key.
    [GeneratedRegex("\"\"\"[\\s\\S]*?\"\"\"|'''[\\s\\S]*?'''|\"(?:[^\"\\\\\\n]|\\\\.)*\"|'[^'\\n]*'|#.*|([\\w₀-₉]+)(?=[ \\t]*=)|[\\w₀-₉]+")]
    private static partial Regex BareKey();

    private static ProblemException SyntaxError(string[] lines, DiagnosticMessage error)
    {
        int index = Math.Clamp(error.Span.Start.Line, 0, lines.Length - 1);
        string line = lines[index].Split('#')[0], message = Spelling.Printable(error.Message.Length > 160 ? error.Message[..160] + "..." : error.Message).TrimEnd('.', ' ');
        if (line.Contains(TextFile.Undecodable, StringComparison.Ordinal))
        {
            return AtLine(index + 1, TextFile.EncodingAdvice);
        }

        string hint = line.AsSpan().ContainsAny("“”„‘’") ? " Use straight quotes."
            : line.Contains('\u00A0', StringComparison.Ordinal) ? " The line holds a no-break space; use a plain one."
            : line.Contains(';', StringComparison.Ordinal) ? " A matrix is written as [[1, 0], [0, 1]]."
            : line.Contains('=', StringComparison.Ordinal) && !line.Contains('"', StringComparison.Ordinal) && !message.Contains("already", StringComparison.Ordinal)
                ? " A formula needs quotes, and a number is written as 0.5." : "";
        return AtLine(index + 1, $"This is not valid TOML: {message}.{hint}");
    }

    private static string[] Parts(KeySyntax key) =>
        [.. key.DotKeys.Select(item => item.Key).Prepend(key.Key).Select(part => part is BareKeySyntax bare ? bare.Key!.Text! : ((StringValueSyntax)part!).Value ?? "")];

    private static string Decoded(int line, string text) =>
        text.Contains('\uE000', StringComparison.Ordinal) ? throw AtLine(line, TextFile.EncodingAdvice) : text;

    private static TomlNode Convert(string key, int line, ValueSyntax? syntax)
    {
        TomlNode node = new(key, line, syntax switch
        {
            StringValueSyntax text => Decoded(line, text.Value ?? ""),
            IntegerValueSyntax whole => (double)whole.Value,
            FloatValueSyntax real => real.Value,
            BooleanValueSyntax flag => flag.Value,
            ArraySyntax array => array.Items.Select(item => Convert(key, line, item.Value)).ToArray(),
            InlineTableSyntax => new OrderedDictionary<string, TomlNode>(),
            _ => null,
        });
        if (syntax is InlineTableSyntax inline)
        {
            node.Fill(inline.Items.Select(item => item.KeyValue!));
        }

        return node;
    }

    private string Child(string name) => Key.Length == 0 ? name : $"{Key}.{name}";

    private TomlNode Descend(string[] names, int line) => names.Length > 8 ? throw AtLine(line, "This key is nested too deeply.") : names.Aggregate(this, (node, name) =>
    {
        node.Table.TryAdd(Decoded(line, name), new(node.Child(name), line, new OrderedDictionary<string, TomlNode>()));
        return node.Table[name].value is OrderedDictionary<string, TomlNode> ? node.Table[name] : throw AtLine(line, $"{Spelling.Quote(name)} is defined twice.");
    });

    private void Fill(IEnumerable<KeyValueSyntax> pairs)
    {
        foreach (KeyValueSyntax pair in pairs)
        {
            (string[] names, int line) = (Parts(pair.Key!), pair.Key!.Span.Start.Line + 1);
            TomlNode owner = Descend(names[..^1], line);
            if (!owner.Table.TryAdd(Decoded(line, names[^1]), Convert(owner.Child(names[^1]), line, pair.Value)))
            {
                throw AtLine(line, $"{Spelling.Quote(names[^1])} is defined twice.");
            }
        }
    }
}
