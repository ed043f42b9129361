using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Kernels;

/// <summary>
/// What a <see cref="Term{T}"/> needs to know of a point x and a center y with direction b. Every loop finds this for
/// several centers first, and then their terms. One stage would be a chain of operations too long for the processor to
/// overlap with the next center's, and took a third longer.
/// </summary>
internal struct Meeting<T>
    where T : unmanaged, ILanes<T>
{
    public T XY;
    public T XB;
    public T Phi0;

    /// <summary>This and <see cref="Phi2"/> are left out where they follow from φ0.</summary>
    public T Phi1;
    public T Phi2;

    /// <summary>Keeps the inner products, and returns the squared distance.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public T SetProducts(T xx, T yy, T xy, T xb)
    {
        XY = xy;
        XB = xb;

        // This is exactly zero at x = y, since all three products are summed in one order.
        return T.Max(T.Fma(xy, T.Of(-2), xx + yy), default);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void SetProfile<TProfile>(in KernelShape shape, T r2)
        where TProfile : struct, IProfile
    {
        TProfile.At(shape, r2, out Phi0, out T phi1, out T phi2);
        if (TProfile.Steepening == 0)
        {
            Phi1 = phi1;
            Phi2 = phi2;
        }
    }
}
