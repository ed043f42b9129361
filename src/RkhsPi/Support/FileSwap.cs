namespace RkhsPi.Support;

/// <summary>
/// Replaces a file on Windows, and keeps its access rights. Without a backup, ReplaceFile can fail after it has deleted
/// the old file (ERROR_UNABLE_TO_MOVE_REPLACEMENT). With one, it may leave the old file under the backup's name.
/// </summary>
internal static class FileSwap
{
    /// <summary>Moves a staged file over the target. After a failure the old contents still exist.</summary>
    /// <param name="staged">The new file.</param>
    /// <param name="target">The old file.</param>
    /// <param name="replace"><see cref="File.Replace(string, string, string)"/>, or a test's stand-in for it.</param>
    public static void Replace(string staged, string target, Action<string, string, string> replace)
    {
        string backup = Path.ChangeExtension(staged, ".old");
        try
        {
            replace(staged, target, backup);
        }
        catch (Exception fault) when (IsFileError(fault) && File.Exists(backup))
        {
            Restore(backup, target);
            throw;
        }

        try
        {
            File.Delete(backup);
        }
        catch (Exception fault) when (IsFileError(fault))
        {
            // The new file is in place. A backup that a virus scanner holds open is no reason to report a failure.
        }
    }

    private static void Restore(string backup, string target)
    {
        try
        {
            File.Move(backup, target);
        }
        catch (Exception fault) when (IsFileError(fault))
        {
            throw new IOException($"The old file is kept as {backup}.", fault);
        }
    }

    private static bool IsFileError(Exception fault) => fault is IOException or UnauthorizedAccessException;
}
