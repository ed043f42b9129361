using System.Text.RegularExpressions;
using RkhsPi.Support;
using Tomlyn;
using Tomlyn.Parsing;
using Tomlyn.Syntax;

namespace RkhsPi.ProblemFiles;

/// <summary>Parses TOML into <see cref="TomlNode"/>s.</summary>
internal static partial class TomlTree
{
    // The parser takes the usual mark of an undecodable byte for an error even in a comment, so it is given another.
    private const char Undecodable = '\uE000';

    // A problem file needs two levels.
    private const int MaxKeyParts = 8;

    private const int LongestMessage = 160;

    /// <exception cref="ProblemException">The text is not TOML. The exception has the line.</exception>
    public static TomlNode Parse(string text)
    {
        DocumentSyntax document = ParseSyntax(TomlHabits.Mend(text));
        TomlNode root = TomlNode.NewTable("", 0);
        Fill(root, document.KeyValues);
        foreach (TableSyntaxBase table in document.Tables)
        {
            int line = table.Name!.Span.Start.Line + 1;
            if (table is not TableSyntax)
            {
                throw AtLine(line, "A problem file has no lists of tables; use single brackets.");
            }

            Fill(Add(root, Parts(table.Name), line, key => TomlNode.NewTable(key, line)), table.Items);
        }

        return root;
    }

    /// <summary>Whether a text is a value in TOML as it stands.</summary>
    public static bool IsValue(string text)
    {
        try
        {
            return !SyntaxParser.Parse("key = " + text, sourceName: null, validate: false).HasErrors;
        }
        catch (TomlException)
        {
            return false;
        }
    }

    public static ProblemException AtLine(int line, string cause) => new("", cause) { Line = line };

    private static DocumentSyntax ParseSyntax(string text)
    {
        string marked = text.Replace(TextFile.Undecodable, Undecodable);
        DocumentSyntax document;
        try
        {
            // The parser's own validation finds false duplicates among very many keys, so Add looks for them instead.
            document = SyntaxParser.Parse(marked, sourceName: null, validate: false);
        }
        catch (TomlException exception)
        {
            throw AtLine(exception.Line ?? 0, NotToml(exception.Message.Split('\n')[0]));
        }

        if (document.Diagnostics.FirstOrDefault(item => item.Kind == DiagnosticMessageKind.Error) is not { } error)
        {
            return document;
        }

        string[] lines = text.Split('\n');
        int index = Math.Clamp(error.Span.Start.Line, 0, lines.Length - 1);
        string statement = lines[index].Split('#')[0];
        bool undecodable = statement.Contains(TextFile.Undecodable, StringComparison.Ordinal);
        throw AtLine(index + 1, undecodable ? TextFile.EncodingAdvice : NotToml(error.Message) + Advice(statement));
    }

    private static string NotToml(string message)
    {
        string shortened = message.Length > LongestMessage ? message[..LongestMessage] + "..." : message;
        return $"This is not valid TOML: {Spelling.Printable(shortened).TrimEnd('.', ' ')}.";
    }

    private static string Advice(string statement)
    {
        bool Has(string signs) => statement.AsSpan().ContainsAny(signs);
        bool valueHasQuotes = statement.Split('=')[^1].Contains('"', StringComparison.Ordinal);
        return statement switch
        {
            _ when Has("“”„‘’") => " Use straight quotes.",
            _ when Has("\u00A0") => " The line holds a no-break space; use a plain one.",
            _ when Has(";") && Has("[") => " A matrix is written as [[1, 0], [0, 1]], or as \"[1 0; 0 1]\".",
            _ when Has(";") => " Put each entry on a line of its own.",
            _ when valueHasQuotes => Has("[") ? " Separate the entries of a list by commas." : "",
            _ when Has("=") => " A formula needs quotes, and a number is written as 0.5.",
            _ when Has(":") => " Write an entry as name = value.",
            _ => "",
        };
    }

    private static void Fill(TomlNode table, IEnumerable<KeyValueSyntax> pairs)
    {
        foreach (KeyValueSyntax pair in pairs)
        {
            int line = pair.Key!.Span.Start.Line + 1;
            Add(table, Parts(pair.Key), line, key => Convert(key, line, pair.Value));
        }
    }

    // Adds a new node under a dotted name, with any tables on the way to it.
    private static TomlNode Add(TomlNode table, string[] names, int line, Func<string, TomlNode> create)
    {
        if (names.Length > MaxKeyParts)
        {
            throw AtLine(line, "This key is nested too deeply.");
        }

        foreach (string name in names[..^1])
        {
            table.Table.TryAdd(Decoded(line, name), TomlNode.NewTable(table.KeyOf(name), line));
            table = table.Table[name].IsTable ? table.Table[name] : throw DefinedTwice(table, name, line);
        }

        TomlNode node = create(table.KeyOf(names[^1]));
        return table.Table.TryAdd(Decoded(line, names[^1]), node) ? node : throw DefinedTwice(table, names[^1], line);
    }

    private static ProblemException DefinedTwice(TomlNode table, string name, int line) => AtLine(
        line, Invariant($"{Spelling.Quote(name)} is defined twice; it is already on line {table.Table[name].Line}."));

    private static TomlNode Convert(string key, int line, ValueSyntax? syntax)
    {
        switch (syntax)
        {
            case StringValueSyntax text:
                return new(key, line, Decoded(line, text.Value ?? "")) { Typed = text.Value ?? "" };
            case IntegerValueSyntax whole:
                return new(key, line, Whole(whole, line)) { Typed = whole.Token!.Text! };
            case FloatValueSyntax real:
                return new(key, line, real.Value) { Typed = real.Token!.Text! };
            case BooleanValueSyntax flag:
                return new(key, line, flag.Value);
            case ArraySyntax array:
                return new(key, line, array.Items.Select(item => Convert(key, line, item.Value)).ToArray());
            case InlineTableSyntax inline:
                TomlNode table = TomlNode.NewTable(key, line);
                Fill(table, inline.Items.Select(item => item.KeyValue!));
                return table;
            default:
                return new(key, line, null);
        }
    }

    // The parser lets a hexadecimal, octal or binary number run into the sign bit.
    private static double Whole(IntegerValueSyntax whole, int line)
    {
        string typed = whole.Token!.Text!;
        return OtherBase().IsMatch(typed) && whole.Value < 0
            ? throw AtLine(line, $"{Spelling.Quote(typed)} is too large for a TOML integer. Write it as in 1.8e19.")
            : whole.Value;
    }

    private static string[] Parts(KeySyntax key) =>
    [
        .. key.DotKeys.Select(item => item.Key).Prepend(key.Key)
            .Select(part => part is BareKeySyntax bare ? bare.Key!.Text! : ((StringValueSyntax)part!).Value ?? ""),
    ];

    private static string Decoded(int line, string text) =>
        text.Contains(Undecodable, StringComparison.Ordinal) ? throw AtLine(line, TextFile.EncodingAdvice) : text;

    [GeneratedRegex("^0[xob]")]
    private static partial Regex OtherBase();
}
