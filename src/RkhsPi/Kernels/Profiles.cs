using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Kernels;

/// <summary>A radial function φ0 of the distance r, with φ1 = φ0′/r and φ2 = φ1′/r.</summary>
internal interface IProfile
{
    /// <summary>
    /// φ2/φ1 divided by φ1/φ0, where that is a constant, and zero elsewhere. See <see cref="Ratio"/>.
    /// </summary>
    static virtual int Steepening => 0;

    /// <summary>Writes the three functions at the squared distance r2.</summary>
    static abstract void At<T>(in KernelShape shape, T r2, out T phi0, out T phi1, out T phi2)
        where T : unmanaged, ILanes<T>;

    /// <summary>
    /// φ1/φ0 from φ0 alone, for a profile with a constant steepening. Its terms take fewer operations.
    /// </summary>
    static virtual T Ratio<T>(in KernelShape shape, T phi0)
        where T : unmanaged, ILanes<T> => throw new NotSupportedException();
}

/// <summary>exp(−s²), where s = γ r here and below.</summary>
internal readonly struct Gaussian : IProfile
{
    public static int Steepening => 1;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void At<T>(in KernelShape shape, T r2, out T phi0, out T phi1, out T phi2)
        where T : unmanaged, ILanes<T>
    {
        phi0 = Exponential.HalfToThe(r2 * T.Of(shape.GammaSquared * Exponential.Log2OfE));
        T ratio = Ratio(shape, phi0);
        phi1 = phi0 * ratio;
        phi2 = phi1 * ratio;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Ratio<T>(in KernelShape shape, T phi0)
        where T : unmanaged, ILanes<T> => T.Of(-2 * shape.GammaSquared);
}

/// <summary>exp(−s) (1 + s).</summary>
internal readonly struct Matern32 : IProfile
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void At<T>(in KernelShape shape, T r2, out T phi0, out T phi1, out T phi2)
        where T : unmanaged, ILanes<T>
    {
        T s = T.Sqrt(r2 * T.Of(shape.GammaSquared));
        T decay = Exponential.OfMinus(s);
        phi0 = T.Fma(decay, s, decay);
        phi1 = decay * T.Of(-shape.GammaSquared);

        // 1/s, but zero at s = 0, where the term that φ2 multiplies vanishes faster.
        T inverse = s / T.Max(s * s, T.Of(1e-200));
        phi2 = decay * (inverse * T.Of(shape.GammaSquared * shape.GammaSquared));
    }
}

/// <summary>exp(−s) (3 + 3s + s²).</summary>
internal readonly struct Matern52 : IProfile
{
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void At<T>(in KernelShape shape, T r2, out T phi0, out T phi1, out T phi2)
        where T : unmanaged, ILanes<T>
    {
        T s = T.Sqrt(r2 * T.Of(shape.GammaSquared));
        T decay = Exponential.OfMinus(s);
        T slope = T.Of(-shape.GammaSquared);
        phi0 = decay * T.Fma(s + T.Of(3), s, T.Of(3));
        phi1 = decay * T.Fma(slope, s, slope);
        phi2 = decay * T.Of(shape.GammaSquared * shape.GammaSquared);
    }
}

/// <summary>1 / √(1 + s²).</summary>
internal readonly struct InverseMultiquadric : IProfile
{
    public static int Steepening => 3;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void At<T>(in KernelShape shape, T r2, out T phi0, out T phi1, out T phi2)
        where T : unmanaged, ILanes<T>
    {
        phi0 = T.InverseSqrt(T.Fma(r2, T.Of(shape.GammaSquared), T.Of(1)));
        T ratio = Ratio(shape, phi0);
        phi1 = phi0 * ratio;
        phi2 = phi1 * ratio * T.Of(Steepening);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Ratio<T>(in KernelShape shape, T phi0)
        where T : unmanaged, ILanes<T> => phi0 * phi0 * T.Of(-shape.GammaSquared);
}

/// <summary>1 / (1 + s²).</summary>
internal readonly struct InverseQuadratic : IProfile
{
    public static int Steepening => 2;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void At<T>(in KernelShape shape, T r2, out T phi0, out T phi1, out T phi2)
        where T : unmanaged, ILanes<T>
    {
        phi0 = T.Of(1) / T.Fma(r2, T.Of(shape.GammaSquared), T.Of(1));
        T ratio = Ratio(shape, phi0);
        phi1 = phi0 * ratio;
        phi2 = phi1 * ratio * T.Of(Steepening);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static T Ratio<T>(in KernelShape shape, T phi0)
        where T : unmanaged, ILanes<T> => phi0 * T.Of(-2 * shape.GammaSquared);
}

/// <summary>(1 − s)ᵐ ((m² − 1)s² + 3ms + 3) for s &lt; 1, and zero beyond.</summary>
internal readonly struct Wendland : IProfile
{
    /// <summary>The least m that keeps the function positive definite in this dimension.</summary>
    public static int Power(int dimension) => dimension / 2 + 5;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void At<T>(in KernelShape shape, T r2, out T phi0, out T phi1, out T phi2)
        where T : unmanaged, ILanes<T>
    {
        double m = shape.WendlandPower;
        double slope = -(m + 2) * (m + 1) * shape.GammaSquared;
        T s2 = r2 * T.Of(shape.GammaSquared);
        T s = T.Sqrt(s2);
        T gap = T.Max(T.Of(1) - s, default);
        T raised = Raise(gap, shape.WendlandPower - 2);
        phi2 = raised * T.Of(-slope * m * (m - 1) * shape.GammaSquared);
        raised *= gap;
        phi1 = raised * T.Of(slope) * T.Fma(T.Of(m - 1), s, T.Of(1));
        phi0 = raised * gap * T.Fma(T.Of(m * m - 1), s2, T.Fma(T.Of(3 * m), s, T.Of(3)));
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static T Raise<T>(T x, int power)
        where T : unmanaged, ILanes<T>
    {
        T result = T.Of(1);
        for (int bits = power; bits != 0; bits >>= 1)
        {
            if ((bits & 1) != 0)
            {
                result *= x;
            }

            x *= x;
        }

        return result;
    }
}
