namespace RkhsPi;

internal static class AtomicFile
{
    /// <summary>Writes a file beside its target and then renames it, so that a failure leaves the old file as it was.</summary>
    public static void Write(string path, ReadOnlySpan<byte> contents)
    {
        FileInfo target = new(path);
        path = target.LinkTarget is null ? target.FullName : target.ResolveLinkTarget(returnFinalTarget: true)!.FullName;
        if (path.StartsWith("/dev/", StringComparison.Ordinal) && !path.StartsWith("/dev/shm/", StringComparison.Ordinal))
        {
            // Renaming over a device such as /dev/null would replace the device.
            File.WriteAllBytes(path, contents);
            return;
        }

        string temporary = Path.Combine(Path.GetDirectoryName(path) ?? ".", $".{Path.GetRandomFileName()}.tmp");
        try
        {
            using (FileStream stream = new(temporary, FileMode.CreateNew, FileAccess.Write))
            {
                stream.Write(contents);
                stream.Flush(flushToDisk: true);
            }

            File.Move(temporary, path, overwrite: true);
        }
        finally
        {
            if (File.Exists(temporary))
            {
                File.Delete(temporary);
            }
        }
    }
}
