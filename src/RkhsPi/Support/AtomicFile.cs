namespace RkhsPi.Support;

/// <summary>Writes files beside their targets and then renames them, so that a failure leaves the old ones as they were.</summary>
internal static class AtomicFile
{
    public static void Write(string path, byte[] contents) => WriteAll([(path, contents)]);

    /// <summary>No target changes until all the files are on the disk.</summary>
    public static void WriteAll(IEnumerable<(string Path, byte[] Contents)> files)
    {
        List<(string Temporary, string Target)> staged = [];
        try
        {
            foreach ((string path, byte[] contents) in files)
            {
                string target = Directory.Exists(path) ? throw new IOException($"{path}: This is a folder, so it cannot be written as a file.") : Resolve(path);
                if (target.StartsWith("/dev/", StringComparison.Ordinal) && !target.StartsWith("/dev/shm/", StringComparison.Ordinal))
                {
                    // Renaming over a device such as /dev/null would replace the device.
                    File.WriteAllBytes(target, contents);
                    continue;
                }

                staged.Add((Path.Combine(Path.GetDirectoryName(target) ?? ".", $".{Path.GetRandomFileName()}.tmp"), target));
                using FileStream stream = new(staged[^1].Temporary, FileMode.CreateNew, FileAccess.Write);
                stream.Write(contents);
                stream.Flush(flushToDisk: true);
            }

            staged.ForEach(file => File.Move(file.Temporary, file.Target, overwrite: true));
        }
        finally
        {
            staged.Select(file => file.Temporary).Where(File.Exists).ToList().ForEach(File.Delete);
        }
    }

    /// <summary>The full path of the file that a write would change, through any symbolic link.</summary>
    public static string Resolve(string path) => new FileInfo(path) is { LinkTarget: not null } link ? link.ResolveLinkTarget(returnFinalTarget: true)!.FullName : Path.GetFullPath(path);
}
