using System.Globalization;
using System.Text.RegularExpressions;

namespace RkhsPi.Support;

/// <summary>
/// Finds the file that a path means to the operating system. .NET reduces <c>link/..</c> as text, which leads to
/// another folder than the shell's, so every path of a user's passes through here before it is opened.
/// </summary>
internal static partial class RealPath
{
    // As many as Linux follows.
    private const int MaxLinks = 40;

    private static readonly char[] Separators = [Path.DirectorySeparatorChar, Path.AltDirectorySeparatorChar];

    /// <summary>
    /// The full path with every symbolic link followed. Its end need not exist. The name of an open descriptor is not
    /// followed, since it may lead to a pipe, which has no path.
    /// </summary>
    /// <exception cref="IOException">The links form a loop.</exception>
    public static string Of(string path)
    {
        if (path.Length == 0)
        {
            throw new ArgumentException("The name of a file is empty.", nameof(path));
        }

        // Windows itself reduces ".." as text.
        string full = OperatingSystem.IsWindows() ? Path.GetFullPath(path) : path;
        Stack<string> remaining = [];
        string reached = Enter(full, Path.IsPathRooted(full) ? "" : Environment.CurrentDirectory, remaining);
        int links = 0;
        while (remaining.TryPop(out string? name))
        {
            string next = Path.GetFullPath(name, reached);
            bool endsAtDescriptor = remaining.Count == 0 && Descriptor(next) is not null;
            string? target = endsAtDescriptor ? null : LinkTarget(next);
            if (target is not null && ++links > MaxLinks)
            {
                throw new IOException($"{path}: Its symbolic links form a loop.");
            }

            reached = target is null ? next : Enter(target, reached, remaining);
        }

        return reached;
    }

    /// <summary>The descriptor of this process that a real path names, such as 1 for that of /dev/stdout.</summary>
    public static int? Descriptor(string realPath)
    {
        bool listsDescriptors = Path.GetDirectoryName(realPath) is { } folder
            && (folder == "/dev/fd" || folder == Invariant($"/proc/{Environment.ProcessId}/fd"));
        string name = Path.GetFileName(realPath);
        return listsDescriptors && int.TryParse(name, NumberStyles.None, CultureInfo.InvariantCulture, out int number)
            ? number
            : null;
    }

    /// <summary>Whether two paths lead to one file, which need not exist yet.</summary>
    public static bool AreSame(string first, string second)
    {
        first = Of(first);
        second = Of(second);
        if (FileStatus.Of(first).Identity is { } identity)
        {
            return identity == FileStatus.Of(second).Identity;
        }

        // The usual file systems of Windows and macOS ignore case.
        return first.Equals(
            second, OperatingSystem.IsLinux() ? StringComparison.Ordinal : StringComparison.OrdinalIgnoreCase);
    }

    /// <summary>
    /// What to follow for a link's target on Windows. .NET gives a volume without a drive letter as
    /// <c>Volume{GUID}\</c>, which reads as a relative path. A folder in which a whole volume is mounted is that volume's
    /// usual name, so it is not followed, and the result is null.
    /// </summary>
    public static string? WindowsTarget(string target)
    {
        Match match = OnVolume().Match(target);
        if (!match.Success)
        {
            return target;
        }

        string within = match.Groups["within"].Value;
        return within.Length == 0 ? null : $@"\\?\{match.Groups["volume"].Value}\{within}";
    }

    private static string? LinkTarget(string path)
    {
        string? target = new FileInfo(path).LinkTarget;
        return target is not null && OperatingSystem.IsWindows() ? WindowsTarget(target) : target;
    }

    // Puts the names of a path in front of those that remain, and returns the folder that they start from.
    private static string Enter(string path, string folder, Stack<string> remaining)
    {
        string root = Path.GetPathRoot(path) ?? "";
        string[] names = path[root.Length..].Split(Separators, StringSplitOptions.RemoveEmptyEntries);
        for (int k = names.Length - 1; k >= 0; k--)
        {
            remaining.Push(names[k]);
        }

        return root.Length > 0 ? root : folder;
    }

    [GeneratedRegex(@"^(?:\\[\\?]\?\\)?(?<volume>Volume\{[0-9a-f-]{36}\})(?:\\(?<within>.*))?$", RegexOptions.IgnoreCase)]
    private static partial Regex OnVolume();
}
