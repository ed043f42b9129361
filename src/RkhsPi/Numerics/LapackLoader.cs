using System.Runtime.InteropServices;

namespace RkhsPi.Numerics;

/// <summary>Picks the back end: the one asked for, else MKL, else OpenBLAS, else the managed code.</summary>
internal static class LapackLoader
{
    // A plain liblapack is left out on purpose: its reference build is many times slower than the managed code.
    private static string[] Candidates =>
        OperatingSystem.IsWindows() ? ["mkl_rt.dll", "mkl_rt.2.dll", "libopenblas.dll", "openblas.dll"]
        : OperatingSystem.IsMacOS() ? ["libmkl_rt.dylib", "libmkl_rt.2.dylib", "libopenblas.dylib", "libopenblas.0.dylib"]
        : ["libmkl_rt.so", "libmkl_rt.so.2", "libopenblas.so.0", "libopenblas.so"];

    /// <param name="request">A library's path, the word "managed", or nothing.</param>
    public static DenseBackend Load(string? request)
    {
        if (string.IsNullOrWhiteSpace(request))
        {
            return (DenseBackend?)Search() ?? new ManagedBackend(Compute.VectorBits);
        }

        if (request.Trim().Equals("managed", StringComparison.OrdinalIgnoreCase))
        {
            return new ManagedBackend(Compute.VectorBits);
        }

        try
        {
            return new NativeBackend(NativeLibrary.Load(request));
        }
        catch (Exception exception) when (exception is DllNotFoundException or BadImageFormatException or EntryPointNotFoundException)
        {
            string cause = exception.Message.Split('\n', StringSplitOptions.RemoveEmptyEntries | StringSplitOptions.TrimEntries)[^1];
            throw new InvalidOperationException($"RKHSPI_LAPACK is '{request}', which is neither 'managed' nor a usable LAPACK library. {cause}", exception);
        }
    }

    private static NativeBackend? Search()
    {
        foreach (string name in Candidates)
        {
            // This overload also looks in runtimes/<rid>/native, where NuGet runtime packages put their libraries.
            if (BitConverter.IsLittleEndian && NativeLibrary.TryLoad(name, typeof(LapackLoader).Assembly, null, out nint library))
            {
                try
                {
                    if (new NativeBackend(library) is { LacksTunedKernels: false } backend)
                    {
                        return backend;
                    }
                }
                catch (EntryPointNotFoundException)
                {
                    // A build with BLAS alone; try the next.
                }
            }
        }

        return null;
    }
}
