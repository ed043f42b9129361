namespace RkhsPi.Support;

/// <summary>Reads a whole file or pipe, and stops as soon as it is known to be too long.</summary>
internal static class BoundedFile
{
    /// <exception cref="InvalidDataException">The path is a folder, or the file is longer than the limit.</exception>
    /// <exception cref="IOException">The file cannot be read.</exception>
    public static byte[] Read(string path, int maxBytes)
    {
        string realPath = RealPath.Of(path);
        if (Directory.Exists(realPath))
        {
            throw new InvalidDataException("This is a folder, not a file.");
        }

        using FileStream file = Open(path, realPath);
        return Read(file, maxBytes);
    }

    /// <exception cref="InvalidDataException">The stream is longer than the limit.</exception>
    public static byte[] Read(Stream stream, int maxBytes)
    {
        if (stream.CanSeek && stream.Length > maxBytes)
        {
            throw TooLong(maxBytes);
        }

        using MemoryStream contents = new();
        byte[] buffer = new byte[1 << 16];
        for (int count = stream.Read(buffer); count > 0; count = stream.Read(buffer))
        {
            contents.Write(buffer, 0, count);
            if (contents.Length > maxBytes)
            {
                throw TooLong(maxBytes);
            }
        }

        return contents.ToArray();
    }

    private static FileStream Open(string path, string realPath)
    {
        try
        {
            // Spreadsheets keep their files open for writing.
            return new(realPath, FileMode.Open, FileAccess.Read, FileShare.ReadWrite | FileShare.Delete);
        }
        catch (FileNotFoundException exception)
        {
            throw new FileNotFoundException($"{path}: There is no such file.", path, exception);
        }
        catch (DirectoryNotFoundException exception)
        {
            throw new DirectoryNotFoundException($"{path}: Its folder does not exist.", exception);
        }
        catch (UnauthorizedAccessException exception)
        {
            throw new UnauthorizedAccessException($"{path}: There is no permission to read this file.", exception);
        }
    }

    private static InvalidDataException TooLong(int maxBytes) =>
        new(Invariant($"The file is larger than the limit of {maxBytes >> 20} MiB."));
}
