using System.Text;
using RkhsPi.Support;

namespace RkhsPi.Cli;

/// <summary>Bad input, with a message that is ready to show.</summary>
internal sealed class InputException(string message) : Exception(message)
{
    public InputException(string path, int line, string cause)
        : this(line > 0 ? Invariant($"{path}:{line}: {cause}") : $"{path}: {cause}")
    {
    }
}

/// <summary>The one place where a user's text file is read and decoded.</summary>
internal static class TextFile
{
    /// <summary>Stands for bytes that are not valid. They do no harm in a comment, so each reader decides.</summary>
    public const char Undecodable = '\uFFFD';

    public const string EncodingAdvice = "The file is not in UTF-8 or UTF-16, and its code page cannot be told. Save it as UTF-8.";

    /// <summary>The text, with line feeds for all line endings.</summary>
    public static string Read(string path, int maxBytes)
    {
        byte[] bytes;
        try
        {
            bytes = BoundedFile.Read(path, maxBytes);
        }
        catch (InvalidDataException exception)
        {
            throw new InputException(path, 0, exception.Message);
        }

        using StreamReader reader = new(new MemoryStream(bytes), Unmarked(bytes), detectEncodingFromByteOrderMarks: true);
        string text = reader.ReadToEnd().Trim('\uFEFF', '\u001A', '\0').Replace("\r\r\n", "\n", StringComparison.Ordinal).Replace("\r\n", "\n", StringComparison.Ordinal).Replace('\r', '\n');
        return text.Contains('\0', StringComparison.Ordinal) ? throw new InputException(path, 0, "This is a binary file, not text.") : text;
    }

    // Without a byte-order mark, UTF-16 shows in the zero half of each ASCII character.
    private static Encoding Unmarked(byte[] bytes)
    {
        int Zeros(int parity) => bytes.Take(400).Where((item, k) => item == 0 && k % 2 == parity).Count();
        int quarter = Math.Min(bytes.Length, 400) / 4;
        return Zeros(1) > quarter ? Encoding.Unicode : Zeros(0) > quarter ? Encoding.BigEndianUnicode : Encoding.UTF8;
    }
}
