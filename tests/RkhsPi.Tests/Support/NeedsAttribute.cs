namespace RkhsPi.Tests;

/// <summary>
/// A theory that needs Linux and other programs. Without them it is skipped, unless RKHSPI_TEST_ALL is set, as in CI.
/// </summary>
public sealed class NeedsAttribute : TheoryAttribute
{
    public NeedsAttribute(params string[] programs)
    {
        bool present = OperatingSystem.IsLinux() && programs.All(Shell.Has);
        bool required = Environment.GetEnvironmentVariable("RKHSPI_TEST_ALL") is not null;
        Skip = present || required ? null : $"Needs {string.Join(", ", programs.Prepend("Linux"))}.";
    }
}
