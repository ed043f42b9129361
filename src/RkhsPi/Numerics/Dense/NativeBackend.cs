using System.Runtime.InteropServices;
using unsafe Gemm = delegate* unmanaged[Cdecl]<
    byte*, byte*, long*, long*, long*, double*, double*, long*, double*, long*, double*, double*, long*,
    nuint, nuint, void>;
using unsafe Potrf = delegate* unmanaged[Cdecl]<byte*, long*, double*, long*, long*, nuint, void>;
using unsafe Trsm = delegate* unmanaged[Cdecl]<
    byte*, byte*, byte*, byte*, long*, long*, double*, double*, long*, double*, long*,
    nuint, nuint, nuint, nuint, void>;

namespace RkhsPi.Numerics;

/// <summary>
/// LAPACK and BLAS by their Fortran names. Fortran sees each of our matrices transposed, so our U is its lower factor.
/// Integers are passed in 64 bits, whose first half is the 32-bit value on a little-endian machine, so a library
/// built for either size reads them correctly. The trailing ones are the hidden lengths of the character arguments.
/// </summary>
internal sealed unsafe class NativeBackend : DenseBackend
{
    private readonly Potrf potrf;
    private readonly Trsm trsm;
    private readonly Gemm gemm;
    private long calls;

    /// <exception cref="NotSupportedException">
    /// The library lacks one of the routines, or cannot be used safely.
    /// </exception>
    public NativeBackend(nint library)
    {
        if (!BitConverter.IsLittleEndian)
        {
            throw new NotSupportedException("LAPACK is bound for little-endian processors only.");
        }

        potrf = (Potrf)Routine(library, "dpotrf");
        trsm = (Trsm)Routine(library, "dtrsm");
        gemm = (Gemm)Routine(library, "dgemm");
        Vendor = LapackVendor.Of(library);
    }

    public override string Name => Vendor.Name;

    public LapackVendor Vendor { get; }

    /// <summary>How many calls have reached the library.</summary>
    public long Calls => Interlocked.Read(ref calls);

    public override bool Factor(int n, double* a, int lda)
    {
        byte lower = (byte)'L';
        long order = n;
        long stride = lda;
        long info = 0;
        int hostSetting = BeginCall();
        potrf(&lower, &order, a, &stride, &info, 1);
        Vendor.EndCall(hostSetting);
        return info == 0;
    }

    // Solves Xᵀ Lᵀ = Bᵀ, where L = Uᵀ is the factor as Fortran sees it.
    public override void Solve(int n, int columns, double* u, int ldu, double* b, int ldb)
    {
        byte right = (byte)'R';
        byte lower = (byte)'L';
        byte transposed = (byte)'T';
        byte nonUnit = (byte)'N';
        long height = columns;
        long order = n;
        long strideU = ldu;
        long strideB = ldb;
        double one = 1;
        int hostSetting = BeginCall();
        trsm(&right, &lower, &transposed, &nonUnit, &height, &order, &one, u, &strideU, b, &strideB, 1, 1, 1, 1);
        Vendor.EndCall(hostSetting);
    }

    // Forms Cᵀ −= Bᵀ A, where Fortran sees Cᵀ, Bᵀ and Aᵀ.
    public override void SubtractProduct(
        int rows, int columns, int depth, double* a, int lda, double* b, int ldb, double* c, int ldc)
    {
        byte plain = (byte)'N';
        byte transposed = (byte)'T';
        long height = columns;
        long width = rows;
        long inner = depth;
        long strideA = lda;
        long strideB = ldb;
        long strideC = ldc;
        double minusOne = -1;
        double one = 1;
        int hostSetting = BeginCall();
        gemm(
            &plain, &transposed, &height, &width, &inner, &minusOne, b, &strideB, a, &strideA, &one, c, &strideC, 1, 1);
        Vendor.EndCall(hostSetting);
    }

    public override void Enter() => Vendor.BeginSeries();

    public override void Leave() => Vendor.EndSeries();

    private static nint Routine(nint library, string name)
    {
        if (NativeLibrary.TryGetExport(library, name + "_", out nint address)
            || NativeLibrary.TryGetExport(library, name, out address))
        {
            return address;
        }

        throw new NotSupportedException($"It does not export {name}_.");
    }

    private int BeginCall()
    {
        Interlocked.Increment(ref calls);
        return Vendor.BeginCall();
    }
}
