namespace RkhsPi.Export;

/// <summary>The name of an exported controller, which begins its files, functions and macros.</summary>
internal sealed class CName(string name)
{
    // With the longest suffix, an identifier stays within the 63 characters that C99 tells apart.
    private const int MaxLength = 48;

    private const string SafePrefix = "controller_";

    // A header of one of these names would hide the system's from any file that has the folder on its include path.
    // They are those of standard C, the common ones of POSIX and Windows, and those that C libraries include themselves.
    private static readonly string[] SystemHeaders =
    [
        "assert", "complex", "ctype", "errno", "fenv", "float", "inttypes", "iso646", "limits", "locale", "math",
        "setjmp", "signal", "stdalign", "stdarg", "stdatomic", "stdbit", "stdbool", "stdckdint", "stddef", "stdint",
        "stdio", "stdlib", "stdnoreturn", "string", "tgmath", "threads", "time", "uchar", "wchar", "wctype",
        "dirent", "dlfcn", "fcntl", "getopt", "poll", "pthread", "sched", "semaphore", "strings", "syslog", "termios",
        "unistd", "conio", "io", "process", "windows",
        "alloca", "corecrt", "endian", "features", "ieeefp", "libintl", "malloc", "memory", "mm_malloc", "newlib",
        "reent", "sal", "syslimits", "vadefs", "vcruntime",
    ];

    // NAME_OK would redefine a macro of the system, such as X_OK of unistd.h or S_OK of Windows.
    private static readonly string[] SystemMacroPrefixes = ["e", "ex", "f", "mb", "mm", "r", "s", "w", "x"];

    public string Macro => name.ToUpperInvariant();

    public string Header => name + ".h";

    public string Source => name + ".c";

    public string SelfTest => name + "_selftest.c";

    /// <summary>Why a name cannot be used, or null if it can.</summary>
    public static string? Fault(string? name)
    {
        if (name is not { Length: > 0 and <= MaxLength } || !char.IsAsciiLetter(name[0]) || !name.All(IsWordCharacter))
        {
            return Invariant($"Use up to {MaxLength} ASCII letters, digits and underscores, and start with a letter.");
        }

        // Macros are in capitals, and many file systems ignore case.
        string lower = name.ToLowerInvariant();
        if (lower.StartsWith("rkhspi", StringComparison.Ordinal))
        {
            return "Names that start with 'rkhspi' belong to the runtime.";
        }

        if (lower == "main")
        {
            return "main.c and main.h belong to your own program.";
        }

        if (SystemHeaders.Contains(lower) || lower.EndsWith("intrin", StringComparison.Ordinal))
        {
            return $"Its header would hide the system's {lower}.h.";
        }

        if (SystemMacroPrefixes.Contains(lower))
        {
            return $"Its macro {name.ToUpperInvariant()}_OK is one of the system's.";
        }

        return null;
    }

    /// <summary>The nearest usable name to any text.</summary>
    public static string From(string text)
    {
        string spaced = string.Concat(text.Take(MaxLength - SafePrefix.Length).Select(KeepOrSpace));
        string name = string.Join('_', spaced.Split(' ', StringSplitOptions.RemoveEmptyEntries));
        if (Fault(name) is null)
        {
            return name;
        }

        string prefixed = (SafePrefix + name).TrimEnd('_');
        return Fault(prefixed) is null ? prefixed : SafePrefix.TrimEnd('_');
    }

    public override string ToString() => name;

    private static bool IsWordCharacter(char character) => char.IsAsciiLetterOrDigit(character) || character == '_';

    private static char KeepOrSpace(char character) => char.IsAsciiLetterOrDigit(character) ? character : ' ';
}
