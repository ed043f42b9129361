using System.Runtime.InteropServices;

namespace RkhsPi.Numerics;

/// <summary>
/// LAPACK and BLAS by their Fortran names. Fortran sees each of our matrices transposed, so our U is its lower factor.
/// Integers are passed in 64 bits, whose first half is the 32-bit value on a little-endian machine, so a library
/// built for either size reads them correctly. The trailing ones are the hidden lengths of the character arguments.
/// </summary>
internal sealed unsafe class NativeBackend : DenseBackend
{
    private readonly delegate* unmanaged[Cdecl]<byte*, long*, double*, long*, long*, nuint, void> potrf;
    private readonly delegate* unmanaged[Cdecl]<byte*, byte*, byte*, byte*, long*, long*, double*, double*, long*, double*, long*, nuint, nuint, nuint, nuint, void> trsm;
    private readonly delegate* unmanaged[Cdecl]<byte*, byte*, long*, long*, long*, double*, double*, long*, double*, long*, double*, double*, long*, nuint, nuint, void> gemm;
    private readonly delegate* unmanaged[Cdecl]<int, int> mklSetLocalThreads;
    private readonly delegate* unmanaged[Cdecl]<int, void> openBlasSetThreads;
    private readonly delegate* unmanaged[Cdecl]<int> openBlasGetThreads;
    private readonly Lock gate = new();
    private int users, hostThreads;
    private long calls;

    /// <exception cref="EntryPointNotFoundException">The library lacks one of the routines.</exception>
    public NativeBackend(nint library)
    {
        potrf = (delegate* unmanaged[Cdecl]<byte*, long*, double*, long*, long*, nuint, void>)Required(library, "dpotrf");
        trsm = (delegate* unmanaged[Cdecl]<byte*, byte*, byte*, byte*, long*, long*, double*, double*, long*, double*, long*, nuint, nuint, nuint, nuint, void>)Required(library, "dtrsm");
        gemm = (delegate* unmanaged[Cdecl]<byte*, byte*, long*, long*, long*, double*, double*, long*, double*, long*, double*, double*, long*, nuint, nuint, void>)Required(library, "dgemm");
        ChooseMklLayers(library);
        mklSetLocalThreads = (delegate* unmanaged[Cdecl]<int, int>)Optional(library, "MKL_Set_Num_Threads_Local");
        openBlasSetThreads = (delegate* unmanaged[Cdecl]<int, void>)Optional(library, "openblas_set_num_threads");
        openBlasGetThreads = (delegate* unmanaged[Cdecl]<int>)Optional(library, "openblas_get_num_threads");
        var coreName = (delegate* unmanaged[Cdecl]<nint>)Optional(library, "openblas_get_corename");
        LacksTunedKernels = coreName != null && Compute.HardwareBits >= 256 && Marshal.PtrToStringAnsi(coreName()) is "Prescott" or "Katmai";
        Name = mklSetLocalThreads != null ? "mkl" : openBlasSetThreads != null && openBlasGetThreads != null ? "openblas" : "custom";
    }

    public override string Name { get; }

    /// <summary>OpenBLAS falls back to SSE kernels on a processor newer than itself; the managed code is faster then.</summary>
    public bool LacksTunedKernels { get; }

    /// <summary>How many calls have reached the library.</summary>
    public long Calls => Interlocked.Read(ref calls);

    public override bool Factor(int n, double* a, int lda)
    {
        byte lower = (byte)'L';
        long order = n, stride = lda, info = 0;
        int previous = BeginCall();
        potrf(&lower, &order, a, &stride, &info, 1);
        EndCall(previous);
        return info == 0;
    }

    public override void Solve(int n, int columns, double* u, int ldu, double* b, int ldb)
    {
        // Xᵀ Lᵀ = Bᵀ, where L = Uᵀ is the factor as Fortran sees it.
        byte right = (byte)'R', lower = (byte)'L', transposed = (byte)'T', nonUnit = (byte)'N';
        long height = columns, order = n, strideU = ldu, strideB = ldb;
        double one = 1;
        int previous = BeginCall();
        trsm(&right, &lower, &transposed, &nonUnit, &height, &order, &one, u, &strideU, b, &strideB, 1, 1, 1, 1);
        EndCall(previous);
    }

    public override void SubtractProduct(int rows, int columns, int depth, double* a, int lda, double* b, int ldb, double* c, int ldc)
    {
        // Cᵀ −= Bᵀ A, where Fortran sees Cᵀ, Bᵀ and Aᵀ.
        byte plain = (byte)'N', transposed = (byte)'T';
        long height = columns, width = rows, inner = depth, strideA = lda, strideB = ldb, strideC = ldc;
        double minusOne = -1, one = 1;
        int previous = BeginCall();
        gemm(&plain, &transposed, &height, &width, &inner, &minusOne, b, &strideB, a, &strideA, &one, c, &strideC, 1, 1);
        EndCall(previous);
    }

    // OpenBLAS has one thread count for the whole process, so the host's value is put back when our last user leaves.
    public override void Enter()
    {
        lock (gate)
        {
            if (users++ == 0 && Name == "openblas")
            {
                hostThreads = openBlasGetThreads();
                openBlasSetThreads(1);
            }
        }
    }

    public override void Leave()
    {
        lock (gate)
        {
            if (--users == 0 && Name == "openblas")
            {
                openBlasSetThreads(hostThreads);
            }
        }
    }

    // MKL's default threading layer can end the process when Intel's OpenMP runtime is missing, and our calls are
    // single-threaded anyway. Both settings are ignored if the host has already used MKL.
    private static void ChooseMklLayers(nint library)
    {
        const int Lp64 = 0, Sequential = 1;
        var setInterface = (delegate* unmanaged[Cdecl]<int, int>)Optional(library, "MKL_Set_Interface_Layer");
        var setThreading = (delegate* unmanaged[Cdecl]<int, int>)Optional(library, "MKL_Set_Threading_Layer");
        if (setInterface != null && setThreading != null)
        {
            setInterface(Lp64);
            setThreading(Sequential);
        }
    }

    private static nint Optional(nint library, string name) => NativeLibrary.TryGetExport(library, name, out nint address) ? address : 0;

    private static nint Required(nint library, string name) =>
        NativeLibrary.TryGetExport(library, name + "_", out nint address) || NativeLibrary.TryGetExport(library, name, out address)
            ? address
            : throw new EntryPointNotFoundException($"It does not export {name}_.");

    private int BeginCall()
    {
        Interlocked.Increment(ref calls);
        return mklSetLocalThreads != null ? mklSetLocalThreads(1) : 0;
    }

    private void EndCall(int previousThreads)
    {
        if (mklSetLocalThreads != null)
        {
            mklSetLocalThreads(previousThreads);
        }
    }
}
