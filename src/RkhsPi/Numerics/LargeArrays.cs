using System.Runtime.InteropServices;

namespace RkhsPi.Numerics;

/// <summary>
/// Arrays of many megabytes. The first touch of each small page is a fault, which in a virtual machine costs more than
/// the arithmetic on that page. So on Linux these arrays ask for huge pages.
/// </summary>
internal static unsafe class LargeArrays
{
    private const int HugePageBytes = 2 << 20;
    private const int AdviseHugePages = 14;

    private static readonly delegate* unmanaged[Cdecl]<nuint, nuint, int, int> Madvise = FindMadvise();

    /// <summary>An array with arbitrary contents.</summary>
    public static double[] Allocate(int length, bool pinned = false)
    {
        double[] array = GC.AllocateUninitializedArray<double>(length, pinned);
        AskForHugePages(array);
        return array;
    }

    /// <summary>
    /// Covers the huge pages that lie wholly inside the span. It is only advice, so a refusal is no error.
    /// </summary>
    public static void AskForHugePages(Span<double> numbers)
    {
        if (numbers.Length < HugePageBytes / sizeof(double) || Madvise == null)
        {
            return;
        }

        fixed (double* start = numbers)
        {
            nuint first = ((nuint)start + HugePageBytes - 1) / HugePageBytes * HugePageBytes;
            nuint end = (nuint)(start + numbers.Length) / HugePageBytes * HugePageBytes;
            if (first < end)
            {
                _ = Madvise(first, end - first, AdviseHugePages);
            }
        }
    }

    private static delegate* unmanaged[Cdecl]<nuint, nuint, int, int> FindMadvise()
    {
        if (OperatingSystem.IsLinux()
            && NativeLibrary.TryGetExport(NativeLibrary.GetMainProgramHandle(), "madvise", out nint address))
        {
            return (delegate* unmanaged[Cdecl]<nuint, nuint, int, int>)address;
        }

        return null;
    }
}
