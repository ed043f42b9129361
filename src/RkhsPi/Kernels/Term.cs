using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Kernels;

/// <summary>
/// One basis function w(x) = c k(x, y) + ⟨b, ∇ᵧk(x, y)⟩ at a point x, for a center y with value weight c and direction b.
/// Its gradient is AlongOffset (x − y) + AlongCenter y + AlongDirection b.
/// </summary>
internal static unsafe class Term
{
    /// <summary>r² = |x|² + |y|² − 2t. It is exactly zero at x = y if all three were summed in the same order.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T SquaredDistance<T>(T xx, T yy, T t)
        where T : unmanaged, ILanes<T> => T.Max(T.Fma(t, T.Of(-2), xx + yy), default);

    /// <summary>An inner product, summed in the order of <see cref="Tile"/>.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static double OrderedDot(ReadOnlySpan<double> x, ReadOnlySpan<double> y)
    {
        double sum = 0;
        for (int k = 0; k < x.Length; k++)
        {
            sum = double.MultiplyAddEstimate(x[k], y[k], sum);
        }

        return sum;
    }

    /// <summary>Evaluates the term from t = ⟨x, y⟩, xb = ⟨x, b⟩, yb = ⟨y, b⟩ and the profile (φ0, φ1, φ2).</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void At<T>(int degree, T p, T* phi, T t, T xb, T yb, T c, out T value, out T alongOffset, out T alongCenter, out T alongDirection)
        where T : unmanaged, ILanes<T>
    {
        // q0 = tᵖ and its derivatives q1 and q2 with respect to t.
        T q0, q1, q2;
        if (degree >= 2)
        {
            T lowered = t;
            q2 = p * (p - T.Of(1));
            for (int k = 2; k < degree; k++)
            {
                lowered *= t;
                q2 *= t;
            }

            q1 = p * lowered;
            q0 = t * lowered;
        }
        else
        {
            q0 = degree == 1 ? t : T.Of(1);
            q1 = p;
            q2 = default;
        }

        T p0 = phi[0], p1 = phi[1], bd = yb - xb, plain = T.Fma(q1, xb, q0 * c), sloped = q0 * bd;
        value = T.Fma(plain, p0, sloped * p1);
        alongOffset = T.Fma(plain, p1, sloped * phi[2]);
        alongCenter = T.Fma(T.Fma(q2, xb, q1 * c), p0, q1 * bd * p1);
        alongDirection = q1 * p0 - q0 * p1;
    }
}
