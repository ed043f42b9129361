using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Kernels;

/// <summary>
/// One basis function w(x) = c k(x, y) + ⟨b, ∇ᵧk(x, y)⟩ at a point x, for a center y with value weight c and direction
/// b. Its gradient is AlongOffset (x − y) + AlongCenter y + AlongDirection b. A name such as xb is the product ⟨x, b⟩.
/// </summary>
internal struct Term<T>
    where T : unmanaged, ILanes<T>
{
    public T Value;
    public T AlongOffset;
    public T AlongCenter;
    public T AlongDirection;

    /// <summary>The term for a point and a center that have met.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Term<T> At<TProfile>(in KernelShape shape, in Meeting<T> meeting, in T yb, in T c)
        where TProfile : struct, IProfile
    {
        if (TProfile.Steepening != 0)
        {
            return Factored<TProfile>(shape, meeting.Phi0, meeting.XY, meeting.XB, yb, c);
        }

        return Of(shape, meeting.Phi0, meeting.Phi1, meeting.Phi2, meeting.XY, meeting.XB, yb, c);
    }

    /// <summary>
    /// The term for known values of the profile. These stay in memory until used, to spare registers.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static Term<T> Of(in KernelShape shape, in T phi0, in T phi1, in T phi2, T xy, in T xb, in T yb, in T c)
    {
        // w = plain φ0 + sloped φ1, and each factor's gradient is along y or b.
        Powers(shape, T.Of(1), xy, out T q0, out T q1, out T q2);
        T gap = yb - xb;
        Term<T> term;
        term.AlongCenter = T.Fma(T.Fma(q2, xb, q1 * c), phi0, q1 * gap * phi1);
        T sloped = q0 * gap;
        T plain = T.Fma(q1, xb, q0 * c);
        term.AlongDirection = q1 * phi0 - q0 * phi1;
        term.Value = T.Fma(plain, phi0, sloped * phi1);
        term.AlongOffset = T.Fma(plain, phi1, sloped * phi2);
        return term;
    }

    // Where φ1 and φ2 are simple multiples of φ0, taking φ0 out of the brackets saves two operations in five.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Term<T> Factored<TProfile>(in KernelShape shape, T phi0, T xy, in T xb, in T yb, in T c)
        where TProfile : struct, IProfile
    {
        Powers(shape, phi0, xy, out T q0, out T q1, out T q2);
        T ratio = TProfile.Ratio(shape, phi0);
        T sloped = ratio * (yb - xb);
        T weight = c + sloped;
        Term<T> term;
        term.Value = T.Fma(q1, xb, q0 * weight);
        term.AlongOffset = TProfile.Steepening == 1
            ? ratio * term.Value
            : ratio * T.Fma(sloped * T.Of(TProfile.Steepening - 1), q0, term.Value);
        term.AlongCenter = T.Fma(q2, xb, q1 * weight);
        term.AlongDirection = q1 - ratio * q0;
        return term;
    }

    // q0 = factor × tᵖ, and its first two derivatives with respect to t.
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static void Powers(in KernelShape shape, T factor, T t, out T q0, out T q1, out T q2)
    {
        if (shape.Degree < 2)
        {
            q0 = shape.Degree == 1 ? factor * t : factor;
            q1 = factor * T.Of(shape.Power);
            q2 = default;
            return;
        }

        for (int k = 2; k < shape.Degree; k++)
        {
            factor *= t;
        }

        q2 = factor * T.Of(shape.FallingPower);
        factor *= t;
        q1 = factor * T.Of(shape.Power);
        q0 = factor * t;
    }
}
