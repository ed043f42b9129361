using System.Runtime.InteropServices;
using unsafe Getter = delegate* unmanaged[Cdecl]<int>;
using unsafe Setter = delegate* unmanaged[Cdecl]<int, void>;

namespace RkhsPi.Numerics;

/// <summary>How an OpenBLAS was built. The numbers are those of <c>openblas_get_parallel</c>.</summary>
internal enum OpenBlasBuild
{
    Serial = 0,
    Pthread = 1,
    OpenMP = 2,
}

/// <summary>OpenBLAS. Its three builds share one file name, and each needs another treatment.</summary>
internal abstract unsafe class OpenBlas(nint library) : LapackVendor
{
    // The processor whose kernels it has picked. OPENBLAS_CORETYPE, or a processor newer than itself, makes it an old
    // one.
    private readonly string? core = CoreName(library);

    public override string Name => "openblas";

    public abstract OpenBlasBuild Build { get; }

    public override bool LacksTunedKernels => Compute.HardwareBits >= 256 && core is "Prescott" or "Katmai";

    public override bool IsHandicapped =>
        Build == OpenBlasBuild.Serial || (Compute.HardwareBits == 512 && core is "Haswell" or "Zen");

    /// <exception cref="NotSupportedException">The library's threads cannot be controlled.</exception>
    public static LapackVendor? Detect(nint library)
    {
        Getter build = (Getter)Export(library, "openblas_get_parallel");
        if (build == null)
        {
            return null;
        }

        return (OpenBlasBuild)build() switch
        {
            OpenBlasBuild.Pthread => new Pthread(library),
            OpenBlasBuild.OpenMP => new OpenMP(library),
            _ => new Serial(library),
        };
    }

    private static string? CoreName(nint library)
    {
        var name = (delegate* unmanaged[Cdecl]<nint>)Export(library, "openblas_get_corename");
        return name == null ? null : Marshal.PtrToStringAnsi(name());
    }

    private static nint Control(nint library, string name)
    {
        nint address = Export(library, name);
        return address != 0
            ? address
            : throw new NotSupportedException($"Its threads cannot be limited without {name}.");
    }

    // It hands out its work buffers without a lock, so two calls at once would spoil each other's numbers.
    private sealed class Serial(nint library) : OpenBlas(library)
    {
        private static readonly Lock OneCall = new();

        public override OpenBlasBuild Build => OpenBlasBuild.Serial;

        public override int BeginCall()
        {
            OneCall.Enter();
            return 0;
        }

        public override void EndCall(int hostSetting) => OneCall.Exit();
    }

    // It has one thread count for the whole process, so the host's value is put back when our last user leaves.
    private sealed class Pthread(nint library) : OpenBlas(library)
    {
        private readonly Getter getThreads = (Getter)Control(library, "openblas_get_num_threads");
        private readonly Setter setThreads = (Setter)Control(library, "openblas_set_num_threads");
        private int locked;
        private int users;
        private int hostThreads;

        public override OpenBlasBuild Build => OpenBlasBuild.Pthread;

        public override void BeginSeries()
        {
            Acquire();
            if (users++ == 0)
            {
                hostThreads = getThreads();
                setThreads(1);
            }

            Volatile.Write(ref locked, 0);
        }

        public override void EndSeries()
        {
            Acquire();
            if (--users == 0)
            {
                setThreads(hostThreads);
            }

            Volatile.Write(ref locked, 0);
        }

        // Thread.Interrupt can break off the wait for an ordinary lock, and the host would then never get its value
        // back.
        private void Acquire()
        {
            while (Interlocked.Exchange(ref locked, 1) != 0)
            {
                Thread.Yield();
            }
        }
    }

    // Each call asks OpenMP for the calling thread's own count, whatever openblas_set_num_threads was told.
    private sealed class OpenMP(nint library) : OpenBlas(library)
    {
        private readonly Getter getThreads = (Getter)Control(library, "omp_get_max_threads");
        private readonly Setter setThreads = (Setter)Control(library, "omp_set_num_threads");

        public override OpenBlasBuild Build => OpenBlasBuild.OpenMP;

        public override int BeginCall()
        {
            int hostThreads = getThreads();
            setThreads(1);
            return hostThreads;
        }

        public override void EndCall(int hostSetting) => setThreads(hostSetting);
    }
}
