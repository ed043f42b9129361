using System.Runtime.InteropServices;
using Microsoft.Win32.SafeHandles;

namespace RkhsPi.Support;

/// <summary>What a path leads to, as far as writing to it is concerned.</summary>
internal enum FileType
{
    Missing,
    Regular,
    Folder,

    /// <summary>A pipe, a terminal or a device such as /dev/null, which is written to and never replaced.</summary>
    Stream,

    /// <summary>A disk or a socket.</summary>
    Other,
}

/// <summary>The facts about a file that .NET does not give: its type, its identity and its owner.</summary>
internal sealed partial record FileStatus(FileType Type)
{
    // From the Linux headers fcntl.h and stat.h.
    private const int CurrentFolder = -100;
    private const uint BasicFields = 0x7FF;
    private const int TypeBits = 0xF000;
    private const int PipeType = 0x1000;
    private const int CharacterDeviceType = 0x2000;
    private const int FolderType = 0x4000;
    private const int RegularType = 0x8000;

    /// <summary>The same for all the names of one file. Null where the system does not tell.</summary>
    public (ulong Device, ulong Inode)? Identity { get; private init; }

    private (uint User, uint Group)? Owner { get; init; }

    public static FileStatus Of(string realPath) => FromLinux(realPath) ?? new(GuessType(realPath));

    /// <summary>Gives another file this one's owner and group, as far as the process is allowed to.</summary>
    public void CopyOwnerTo(SafeFileHandle file)
    {
        const uint Unchanged = uint.MaxValue;
        if (Owner is var (user, group) && ChangeOwner((int)file.DangerousGetHandle(), user, group) != 0)
        {
            _ = ChangeOwner((int)file.DangerousGetHandle(), Unchanged, group);
        }
    }

    private static FileStatus? FromLinux(string path)
    {
        StatxResult result;
        try
        {
            if (!OperatingSystem.IsLinux() || Statx(CurrentFolder, path, 0, BasicFields, out result) != 0)
            {
                return null;
            }
        }
        catch (Exception exception) when (exception is EntryPointNotFoundException or DllNotFoundException)
        {
            // C libraries before glibc 2.28 and musl 1.2.5 lack the call.
            return null;
        }

        FileType type = (result.Mode & TypeBits) switch
        {
            RegularType => FileType.Regular,
            FolderType => FileType.Folder,
            PipeType or CharacterDeviceType => FileType.Stream,
            _ => FileType.Other,
        };
        return new(type) { Identity = (result.Device, result.Inode), Owner = (result.User, result.Group) };
    }

    private static FileType GuessType(string path)
    {
        if (Directory.Exists(path))
        {
            return FileType.Folder;
        }

        if (OperatingSystem.IsWindows() && path.StartsWith(@"\\.\", StringComparison.Ordinal))
        {
            return FileType.Stream;
        }

        if (!File.Exists(path))
        {
            return FileType.Missing;
        }

        // Pipes and devices have no length. An empty file loses nothing by being written to as they are.
        return !OperatingSystem.IsWindows() && new FileInfo(path).Length == 0 ? FileType.Stream : FileType.Regular;
    }

    // Unlike stat, statx has one layout on every processor.
    [LibraryImport("libc", EntryPoint = "statx", StringMarshalling = StringMarshalling.Utf8)]
    private static partial int Statx(int folder, string path, int flags, uint fields, out StatxResult result);

    [LibraryImport("libc", EntryPoint = "fchown")]
    private static partial int ChangeOwner(int descriptor, uint user, uint group);

    [StructLayout(LayoutKind.Explicit, Size = 256)]
    private struct StatxResult
    {
        [FieldOffset(20)]
        public uint User;

        [FieldOffset(24)]
        public uint Group;

        [FieldOffset(28)]
        public ushort Mode;

        [FieldOffset(32)]
        public ulong Inode;

        [FieldOffset(136)]
        public ulong Device;
    }
}
