using System.Runtime.InteropServices;

namespace RkhsPi.Numerics;

/// <summary>Picks the back end: the one asked for, else MKL, else OpenBLAS, else the managed code.</summary>
internal static class LapackLoader
{
    /// <param name="request">A library's path, the word "managed", or nothing.</param>
    public static Dense Load(string? request)
    {
        ManagedBackend managed = new(Compute.VectorBits);
        if (string.IsNullOrWhiteSpace(request))
        {
            NativeBackend? found = Search();
            if (found is null)
            {
                return new Dense(managed);
            }

            return new Dense(found, products: found.Vendor.IsHandicapped ? managed : found);
        }

        if (request.Trim().Equals("managed", StringComparison.OrdinalIgnoreCase))
        {
            return new Dense(managed);
        }

        try
        {
            return new Dense(new NativeBackend(NativeLibrary.Load(request)));
        }
        catch (Exception exception)
            when (exception is DllNotFoundException or BadImageFormatException or NotSupportedException)
        {
            string cause = exception.Message.Trim().Split('\n')[^1].Trim();
            throw new InvalidOperationException(
                $"RKHSPI_LAPACK is '{request}', which is neither 'managed' nor a usable LAPACK library. {cause}",
                exception);
        }
    }

    // A plain liblapack is left out on purpose: its reference build is many times slower than the managed code.
    private static string[] Candidates()
    {
        if (OperatingSystem.IsWindows())
        {
            return ["mkl_rt.dll", "mkl_rt.3.dll", "mkl_rt.2.dll", "mkl_rt.1.dll", "libopenblas.dll", "openblas.dll"];
        }

        if (OperatingSystem.IsMacOS())
        {
            return
            [
                "libmkl_rt.dylib", "libmkl_rt.2.dylib", "libmkl_rt.1.dylib",
                "libopenblas.dylib", "libopenblas.0.dylib",
            ];
        }

        return
        [
            "libmkl_rt.so", "libmkl_rt.so.3", "libmkl_rt.so.2", "libmkl_rt.so.1",
            "libopenblas.so.0", "libopenblas.so",
        ];
    }

    private static NativeBackend? Search()
    {
        foreach (string name in Candidates())
        {
            // This overload also looks in runtimes/<rid>/native, where NuGet runtime packages put their libraries.
            if (!NativeLibrary.TryLoad(name, typeof(LapackLoader).Assembly, null, out nint library))
            {
                continue;
            }

            try
            {
                NativeBackend backend = new(library);
                if (!backend.Vendor.LacksTunedKernels)
                {
                    return backend;
                }
            }
            catch (NotSupportedException)
            {
                // Nobody asked for this library, so the next one will do.
            }
        }

        return null;
    }
}
