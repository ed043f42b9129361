using System.Text;
using Microsoft.Win32.SafeHandles;

namespace RkhsPi.Support;

/// <summary>
/// One place that may be written to. A file is staged beside its target and then renamed over it, and a stream is
/// written to as it is. Disposing removes whatever was staged and not renamed.
/// </summary>
internal sealed class OutputTarget : IDisposable
{
    // Every mark of an OutputKind lies within this many bytes of the start.
    private const int MarkedBytes = 1024;

    private readonly string path;
    private readonly string realPath;
    private readonly string temporary;
    private readonly FileStatus status;
    private readonly int? descriptor;

    /// <exception cref="IOException">The path must not be written to. The message names it, and says why.</exception>
    public OutputTarget(string path, OutputKind kind)
    {
        if (string.IsNullOrEmpty(path))
        {
            throw new ArgumentException("The name of an output file is empty.", nameof(path));
        }

        this.path = path;
        realPath = RealPath.Of(path);
        temporary = Path.Join(Path.GetDirectoryName(realPath), $".{Path.GetRandomFileName()}.tmp");
        status = FileStatus.Of(realPath);
        descriptor = RealPath.Descriptor(realPath);
        Refuse(kind);
    }

    /// <summary>Whether this is a pipe, a device or an open descriptor, which cannot be written atomically.</summary>
    public bool IsStream => descriptor is not null || status.Type == FileType.Stream;

    public bool FolderExists => Directory.Exists(Path.GetDirectoryName(realPath));

    /// <summary>
    /// Whether writing here would spoil the file at another path. A device takes any number of outputs.
    /// </summary>
    public bool Collides(string other)
    {
        bool isDevice = descriptor is null && status.Type == FileType.Stream;
        return !isDevice && RealPath.AreSame(path, other);
    }

    /// <summary>
    /// Puts the contents on the disk under a temporary name, with the mode and owner of the file to replace.
    /// </summary>
    public void Stage(byte[] contents) => NamingTheTarget(() =>
    {
        FileStreamOptions options = new() { Mode = FileMode.CreateNew, Access = FileAccess.Write, BufferSize = 0 };
        if (status.Type == FileType.Regular && !OperatingSystem.IsWindows())
        {
            // The old file may be private, so nobody else may open the new one before it has the old mode.
            options.UnixCreateMode = UnixFileMode.UserRead | UnixFileMode.UserWrite;
        }

        using FileStream file = new(temporary, options);
        file.Write(contents);
        if (status.Type == FileType.Regular && !OperatingSystem.IsWindows())
        {
            status.CopyOwnerTo(file.SafeFileHandle);
            CopyMode(file.SafeFileHandle);
        }

        file.Flush(flushToDisk: true);
    });

    /// <summary>Renames the staged file to the target.</summary>
    public void Commit() => NamingTheTarget(() =>
    {
        if (status.Type == FileType.Regular && OperatingSystem.IsWindows())
        {
            FileSwap.Replace(temporary, realPath, File.Replace);
        }
        else
        {
            File.Move(temporary, realPath, overwrite: true);
        }
    });

    /// <summary>Writes to a stream, after whatever it has been given so far.</summary>
    public void Send(byte[] contents) => NamingTheTarget(() =>
    {
        // Opening a descriptor's name again would start a log from its beginning.
        using FileStream stream = descriptor is int number
            ? new(new SafeFileHandle(number, ownsHandle: false), FileAccess.Write, bufferSize: 0)
            : new(realPath, FileMode.Open, FileAccess.Write, FileShare.ReadWrite, bufferSize: 0);
        stream.Write(contents);

        // A FileStream keeps its position to itself until its handle is asked for. The next writer must start there.
        _ = stream.SafeFileHandle;
    });

    public void Dispose()
    {
        if (File.Exists(temporary))
        {
            File.Delete(temporary);
        }
    }

    private void Refuse(OutputKind kind)
    {
        if (status.Type == FileType.Folder || Path.EndsInDirectorySeparator(path))
        {
            throw new IOException($"{path}: This is a folder; name a file.");
        }

        if (IsStream)
        {
            return;
        }

        if (status.Type == FileType.Other)
        {
            throw new IOException($"{path}: This is a disk or a socket; name a file.");
        }

        if (status.Type == FileType.Regular && !MayReplace(kind))
        {
            string link = new FileInfo(path).LinkTarget is null ? "" : $" It is a link to {realPath}.";
            throw new IOException(
                $"{path}: This file exists and is not {kind.Description}, so it is left as it is.{link} "
                + "Choose another name, or move it away.");
        }
    }

    private bool MayReplace(OutputKind kind)
    {
        // Renaming would get round a write protection, so the file is opened for writing although it is only read.
        byte[] start = new byte[MarkedBytes];
        int length = 0;
        NamingTheTarget(() =>
        {
            using FileStream file =
                new(realPath, FileMode.Open, FileAccess.ReadWrite, FileShare.ReadWrite | FileShare.Delete);
            length = file.ReadAtLeast(start, start.Length, throwOnEndOfStream: false);
        });

        // The extension is that of the file itself: a link's name says nothing of what would be lost.
        return length == 0
            || Path.GetExtension(realPath).Equals(kind.Extension, StringComparison.OrdinalIgnoreCase)
            || kind.IsOurs(Encoding.UTF8.GetString(start, 0, length).TrimStart('\uFEFF'));
    }

    [System.Runtime.Versioning.UnsupportedOSPlatform("windows")]
    private void CopyMode(SafeFileHandle file)
    {
        // File systems without modes, such as FAT, refuse any change of the one mode that they show.
        UnixFileMode mode = File.GetUnixFileMode(realPath);
        if (File.GetUnixFileMode(file) != mode)
        {
            File.SetUnixFileMode(file, mode);
        }
    }

    // The system's messages name the temporary file, which means nothing to the user.
    private void NamingTheTarget(Action work)
    {
        try
        {
            work();
        }
        catch (UnauthorizedAccessException exception)
        {
            throw new UnauthorizedAccessException($"{path}: There is no permission to write here.", exception);
        }
        catch (IOException exception) when (exception is DirectoryNotFoundException || !FolderExists)
        {
            throw new DirectoryNotFoundException($"{path}: Its folder does not exist.", exception);
        }
        catch (Exception exception) when (exception is IOException or ArgumentOutOfRangeException)
        {
            // The second is how .NET reports a file that is too large for its file system.
            string cause = Spelling.Cause(exception).Replace(temporary, path, StringComparison.Ordinal);
            throw new IOException($"{path}: This cannot be written. {cause}", exception);
        }
    }
}
