namespace RkhsPi.Support;

/// <summary>A file to write, under the name that the user gave it.</summary>
internal sealed record OutputFile(string Path, OutputKind Kind, byte[] Contents);

/// <summary>
/// The one way to write a user's files. A file is replaced only if it is empty, or RkhsPi wrote it, or it has its
/// output's own extension. A failure leaves the old files as they were, and its message names the user's file.
/// </summary>
internal static class AtomicFile
{
    /// <summary>Throws now what writing would throw, so that no long work is wasted. It changes nothing.</summary>
    /// <param name="outputs">The files to be written.</param>
    /// <param name="input">A file that none of them may be.</param>
    public static void Check(IReadOnlyList<(string Path, OutputKind Kind)> outputs, string? input = null)
    {
        foreach (OutputTarget target in Targets(outputs, input))
        {
            using (target)
            {
                if (!target.IsStream)
                {
                    target.Stage([]);
                }
            }
        }
    }

    /// <summary>Does as <see cref="Check"/> for files in a folder that need not exist yet.</summary>
    public static void CheckFolder(string folder, OutputKind kind, IEnumerable<string> names)
    {
        if (Directory.Exists(RealFolder(folder)))
        {
            Check([.. names.Select(name => (Path.Join(folder, name), kind))]);
        }
    }

    public static void Write(string path, OutputKind kind, byte[] contents) => WriteAll([new(path, kind, contents)]);

    /// <summary>No file changes until all of them are checked and on the disk.</summary>
    public static void WriteAll(IReadOnlyList<OutputFile> files)
    {
        OutputTarget[] targets = Targets([.. files.Select(file => (file.Path, file.Kind))], input: null);
        (OutputTarget Target, OutputFile File)[] writes = [.. targets.Zip(files)];
        try
        {
            foreach ((OutputTarget target, OutputFile file) in writes.Where(write => !write.Target.IsStream))
            {
                target.Stage(file.Contents);
            }

            // A stream cannot be taken back, but it can still fail, so it comes between staging and renaming.
            foreach ((OutputTarget target, OutputFile file) in writes.Where(write => write.Target.IsStream))
            {
                target.Send(file.Contents);
            }

            foreach (OutputTarget target in targets.Where(target => !target.IsStream))
            {
                target.Commit();
            }
        }
        finally
        {
            Array.ForEach(targets, target => target.Dispose());
        }
    }

    /// <summary>Does as <see cref="WriteAll"/> in a folder, which is made if need be. Returns the files' paths.</summary>
    public static string[] WriteFolder(string folder, OutputKind kind, IEnumerable<(string Name, byte[] Contents)> files)
    {
        OutputFile[] outputs = [.. files.Select(file => new OutputFile(Path.Join(folder, file.Name), kind, file.Contents))];
        Directory.CreateDirectory(RealFolder(folder));
        WriteAll(outputs);
        return [.. outputs.Select(output => output.Path)];
    }

    private static string RealFolder(string folder)
    {
        string real = RealPath.Of(folder);
        for (string? above = real; above is not null; above = Path.GetDirectoryName(above))
        {
            if (File.Exists(above))
            {
                throw new IOException($"{folder}: This is not a folder, since {above} is a file.");
            }
        }

        return real;
    }

    private static OutputTarget[] Targets(IReadOnlyList<(string Path, OutputKind Kind)> outputs, string? input)
    {
        List<OutputTarget> targets = [];
        foreach ((string path, OutputKind kind) in outputs)
        {
            if (!string.IsNullOrEmpty(input) && !string.IsNullOrEmpty(path) && RealPath.AreSame(input, path))
            {
                throw new IOException($"{path}: This file is the input, which would be overwritten.");
            }

            OutputTarget target = new(path, kind);
            if (outputs.Take(targets.Count).Any(earlier => target.Collides(earlier.Path)))
            {
                throw new IOException($"{path}: This file is also another output, which would be overwritten.");
            }

            targets.Add(target);
        }

        return [.. targets];
    }
}
