using System.Diagnostics;
using System.Runtime.InteropServices;

namespace RkhsPi.Numerics;

/// <summary>
/// Intel's MKL. Its interface and threading layers belong to the whole process, so they are left to the host. The
/// binding works with both sizes of integer, and the thread count is changed for the calling thread alone.
/// </summary>
internal sealed unsafe class Mkl(nint setLocalThreadsAddress) : LapackVendor
{
    private readonly delegate* unmanaged[Cdecl]<int, int> setLocalThreads =
        (delegate* unmanaged[Cdecl]<int, int>)setLocalThreadsAddress;

    public override string Name => "mkl";

    /// <exception cref="NotSupportedException">The first call into the library would end the process.</exception>
    public static LapackVendor? Detect(nint library)
    {
        nint setLocalThreads = Export(library, "MKL_Set_Num_Threads_Local");
        if (setLocalThreads == 0)
        {
            return null;
        }

        bool loadsItsLayers = Export(library, "MKL_Set_Threading_Layer") != 0;
        if (loadsItsLayers && DefaultLayerLacksItsRuntime())
        {
            throw new NotSupportedException(
                "MKL's default threading layer needs Intel's OpenMP runtime, which was not found. "
                + "Install it, or set MKL_THREADING_LAYER=SEQUENTIAL.");
        }

        return new Mkl(setLocalThreads);
    }

    public override int BeginCall() => setLocalThreads(1);

    public override void EndCall(int hostSetting) => setLocalThreads(hostSetting);

    // Unless told otherwise, mkl_rt loads mkl_intel_thread from its own folder, and exits if that cannot be linked.
    private static bool DefaultLayerLacksItsRuntime()
    {
        if (!string.IsNullOrEmpty(Environment.GetEnvironmentVariable("MKL_THREADING_LAYER")))
        {
            return false;
        }

        using Process process = Process.GetCurrentProcess();
        string[] loaded = [.. process.Modules.Cast<ProcessModule>().Select(module => module.FileName)];
        string? dispatcher = loaded.FirstOrDefault(path => IsNamed(path, "mkl_rt"));
        bool hostHasChosen = loaded.Any(path => IsNamed(path, "mkl_sequential") || IsNamed(path, "mkl_*_thread"));
        if (dispatcher is null || hostHasChosen)
        {
            return false;
        }

        string folder = Path.GetDirectoryName(dispatcher)!;
        if (!Directory.EnumerateFiles(folder, "*mkl_intel_thread.*").Any())
        {
            return false;
        }

        string runtime = OperatingSystem.IsWindows() ? "libiomp5md" : "libiomp5";
        return !NativeLibrary.TryLoad(runtime, typeof(Mkl).Assembly, null, out _)
            && !Directory.EnumerateFiles(folder, runtime + ".*").Any(path => NativeLibrary.TryLoad(path, out _));
    }

    private static bool IsNamed(string path, string pattern) =>
        System.IO.Enumeration.FileSystemName.MatchesSimpleExpression($"*{pattern}.*", Path.GetFileName(path));
}
