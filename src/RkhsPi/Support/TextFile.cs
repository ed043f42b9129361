using System.Text;

namespace RkhsPi.Support;

/// <summary>The one place where a user's text file is read and decoded.</summary>
internal static class TextFile
{
    /// <summary>Stands for bytes that are not valid. They do no harm in a comment, so each reader decides.</summary>
    public const char Undecodable = '\uFFFD';

    public const string EncodingAdvice =
        "The file is not in UTF-8 or UTF-16, and its code page cannot be told. Save it as UTF-8.";

    // The start of a file is enough to tell UTF-16 from UTF-8.
    private const int SniffedBytes = 400;

    /// <summary>The text of a file, with line feeds for all line endings.</summary>
    /// <exception cref="InvalidDataException">The file is too long, or is not text.</exception>
    public static string Read(string path, int maxBytes) => Decode(BoundedFile.Read(path, maxBytes));

    /// <exception cref="InvalidDataException">The bytes are not text.</exception>
    public static string Decode(byte[] bytes)
    {
        Encoding fallback = EncodingWithoutMark(bytes);
        using StreamReader reader = new(new MemoryStream(bytes), fallback, detectEncodingFromByteOrderMarks: true);
        return Normalize(reader.ReadToEnd());
    }

    /// <summary>Drops byte-order marks, end-of-file marks and padding, and ends each line with a line feed.</summary>
    /// <exception cref="InvalidDataException">The text holds a zero, as only binary files do.</exception>
    public static string Normalize(string text)
    {
        text = text.Trim('\uFEFF', '\u001A', '\0');
        if (text.Contains('\0', StringComparison.Ordinal))
        {
            throw new InvalidDataException("This is a binary file, not text.");
        }

        return text
            .Replace("\r\r\n", "\n", StringComparison.Ordinal)
            .Replace("\r\n", "\n", StringComparison.Ordinal)
            .Replace('\r', '\n');
    }

    // Without a byte-order mark, UTF-16 shows in the zero half of each ASCII character.
    private static Encoding EncodingWithoutMark(byte[] bytes)
    {
        int characters = Math.Min(bytes.Length, SniffedBytes) / 2;
        bool MostlyZero(int half) => Enumerable.Range(0, characters).Count(k => bytes[2 * k + half] == 0) > characters / 2;

        if (MostlyZero(half: 1))
        {
            return Encoding.Unicode;
        }

        return MostlyZero(half: 0) ? Encoding.BigEndianUnicode : Encoding.UTF8;
    }
}
