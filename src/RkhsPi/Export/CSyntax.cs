using System.Globalization;

namespace RkhsPi.Export;

/// <summary>Spells numbers, names and comments in C, for one precision. No text from a user passes through unfiltered.</summary>
internal sealed class CSyntax(bool single)
{
    private const int MaxNameLength = 48;

    // A header of one of these names would hide the system's from any file that has the folder on its include path.
    private static readonly string[] SystemHeaders =
    [
        "assert", "complex", "ctype", "endian", "errno", "features", "fenv", "float", "inttypes", "limits", "locale", "math", "memory", "setjmp", "signal",
        "stdarg", "stdbool", "stddef", "stdint", "stdio", "stdlib", "string", "strings", "time", "unistd", "wchar",
    ];

    public bool IsSingle => single;

    public string Real => single ? "float" : "double";

    public static bool IsName(string name) => name.Length is > 0 and <= MaxNameLength && char.IsAsciiLetter(name[0]) && name.All(c => char.IsAsciiLetterOrDigit(c) || c == '_')
        && !name.StartsWith("rkhspi", StringComparison.OrdinalIgnoreCase) && !SystemHeaders.Contains(name, StringComparer.OrdinalIgnoreCase);

    /// <summary>The nearest usable name to any text.</summary>
    public static string NameFrom(string text)
    {
        string name = string.Join('_', string.Concat(text.Take(MaxNameLength - 11).Select(c => char.IsAsciiLetterOrDigit(c) ? c : ' ')).Split(' ', StringSplitOptions.RemoveEmptyEntries));
        return IsName(name) ? name : ("controller_" + name).TrimEnd('_');
    }

    /// <summary>Text that cannot end a comment, continue a line or form a trigraph.</summary>
    public static string Comment(string text) => string.Concat(text.EnumerateRunes().Take(100).Select(rune =>
        rune.IsAscii && (char.IsAsciiLetterOrDigit((char)rune.Value) || " _,.:()+-='".Contains((char)rune.Value, StringComparison.Ordinal)) ? rune.ToString() : Invariant($"<U+{rune.Value:X4}>")));

    /// <summary>The name of a libm function.</summary>
    public string Function(string name) => single ? name + "f" : name;

    /// <summary>A literal that reads back as the same number.</summary>
    /// <exception cref="OverflowException">The number is too large for single precision.</exception>
    public string Number(double value)
    {
        if (!double.IsFinite(value))
        {
            return $"{(value < 0 ? "-" : "")}({Real}){(double.IsNaN(value) ? "NAN" : "INFINITY")}";
        }

        string digits = !single ? value.ToString("R", CultureInfo.InvariantCulture)
            : float.IsFinite((float)value) ? ((float)value).ToString("R", CultureInfo.InvariantCulture)
            : throw new OverflowException(Invariant($"The number {value:G3} is too large for single precision."));
        return digits + (digits.AsSpan().ContainsAny('.', 'E') ? "" : ".0") + (single ? "f" : "");
    }

    public string List(IEnumerable<double> values) => string.Join(", ", values.Select(Number));

    /// <summary>The lines of an initializer. C has no empty arrays, so an empty list becomes one zero.</summary>
    public string Lines(IEnumerable<double> values) => string.Join('\n', values.DefaultIfEmpty(0).Chunk(4).Select(row => $"    {List(row)},"));
}
