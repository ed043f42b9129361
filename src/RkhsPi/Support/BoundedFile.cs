namespace RkhsPi.Support;

internal static class BoundedFile
{
    /// <summary>Reads a whole file or pipe, and stops as soon as it is known to be too long.</summary>
    /// <exception cref="InvalidDataException">The path is a folder, or the file is longer than the limit.</exception>
    public static byte[] Read(string path, int maxBytes)
    {
        if (Directory.Exists(path))
        {
            throw new InvalidDataException("This is a folder, not a file.");
        }

        // Spreadsheets keep their files open for writing.
        using FileStream file = new(path, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);
        using MemoryStream contents = new();
        byte[] buffer = new byte[1 << 16];
        while (contents.Length <= maxBytes && !(file.CanSeek && file.Length > maxBytes))
        {
            int count = file.Read(buffer);
            if (count == 0)
            {
                return contents.ToArray();
            }

            contents.Write(buffer, 0, count);
        }

        throw new InvalidDataException(Invariant($"The file is larger than the limit of {maxBytes >> 20} MiB."));
    }
}
