namespace RkhsPi.Tests;

/// <summary>Paths in the checkout.</summary>
internal static class Checkout
{
    private static readonly string Root = FindRoot();

    /// <summary>The tool, as built beside the running program.</summary>
    public static string Tool => typeof(Cli.Program).Assembly.Location;

    public static string PathOf(string relative) => Path.Combine(Root, relative);

    public static string Example(string name) => PathOf($"examples/{name}.toml");

    private static string FindRoot()
    {
        DirectoryInfo? folder = new(AppContext.BaseDirectory);
        while (folder is not null && !File.Exists(Path.Combine(folder.FullName, "RkhsPi.Native.sln")))
        {
            folder = folder.Parent;
        }

        return folder?.FullName ?? throw new InvalidOperationException("This must run inside a checkout.");
    }
}
