using System.Globalization;
using System.Runtime.Intrinsics;
using RkhsPi.Numerics;

namespace RkhsPi;

/// <summary>The threads, vector width and LAPACK that this process computes with.</summary>
public static class Compute
{
    private const int MaxThreads = 1024;

    private static int threads;
    private static int vectorBits;

    /// <summary>
    /// How many threads a solve or a batch may use, LAPACK's work included. The default is the environment variable
    /// <c>RKHSPI_THREADS</c>, or else all cores. Results do not depend on it.
    /// </summary>
    public static int Threads
    {
        get
        {
            if (threads == 0)
            {
                threads = Setting("RKHSPI_THREADS", "from 1 to 1024", count => count is >= 1 and <= MaxThreads)
                    ?? Environment.ProcessorCount;
            }

            return threads;
        }

        set
        {
            ArgumentOutOfRangeException.ThrowIfLessThan(value, 1);
            ArgumentOutOfRangeException.ThrowIfGreaterThan(value, MaxThreads);
            threads = value;
        }
    }

    /// <summary>
    /// The vector width in use: 512, 256, 128, or 64 for scalar code. It is the widest that the processor accelerates,
    /// unless the environment variable <c>RKHSPI_VECTOR_BITS</c> names another.
    /// </summary>
    public static int VectorBits
    {
        get
        {
            if (vectorBits == 0)
            {
                static bool IsWidth(int bits) => bits is 512 or 256 or 128 or 64;
                vectorBits = Setting("RKHSPI_VECTOR_BITS", "512, 256, 128 or 64", IsWidth) ?? HardwareBits;
            }

            return vectorBits;
        }
    }

    /// <summary>
    /// The back end for dense factorizations: <c>mkl</c>, <c>openblas</c>, <c>managed</c>, or <c>custom</c> for another
    /// library.
    /// </summary>
    /// <exception cref="InvalidOperationException">
    /// The environment variable <c>RKHSPI_LAPACK</c> names a library that cannot be used.
    /// </exception>
    public static string Lapack => Dense.Default.Factorizer.Name;

    internal static int HardwareBits
    {
        get
        {
            if (Vector512.IsHardwareAccelerated)
            {
                return 512;
            }

            if (Vector256.IsHardwareAccelerated)
            {
                return 256;
            }

            return Vector128.IsHardwareAccelerated ? 128 : 64;
        }
    }

    private static int? Setting(string name, string allowed, Func<int, bool> isAllowed)
    {
        string? text = Environment.GetEnvironmentVariable(name);
        if (string.IsNullOrWhiteSpace(text))
        {
            return null;
        }

        if (int.TryParse(text, CultureInfo.InvariantCulture, out int value) && isAllowed(value))
        {
            return value;
        }

        throw new InvalidOperationException($"The environment variable {name} is '{text}', but must be {allowed}.");
    }
}
