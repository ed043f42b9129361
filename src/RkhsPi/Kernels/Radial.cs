using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Kernels;

/// <summary>A radial profile φ0, with φ1 = φ0′/r and φ2 = φ1′/r, for runs of squared distances.</summary>
internal readonly unsafe struct Radial(Kernel kernel, int dimension)
{
    private readonly KernelProfile profile = kernel.Profile;
    private readonly double gamma = kernel.Gamma;
    private readonly int wendlandPower = WendlandPower(dimension);

    private interface IProfile
    {
        /// <summary>Constant factors that <see cref="At"/> leaves out of p1 and p2, so that they join those of γ.</summary>
        static abstract (double First, double Second) Factors { get; }

        /// <summary>Writes the profile for γ = 1 at the squared distance s2.</summary>
        static abstract void At<T>(T s2, int power, out T p0, out T p1, out T p2)
            where T : unmanaged, ILanes<T>;
    }

    /// <summary>The least exponent that keeps Wendland's function positive definite in this dimension.</summary>
    public static int WendlandPower(int dimension) => dimension / 2 + 5;

    /// <summary>Each item is three vectors. On entry the first holds r², and on return they hold φ0, φ1 and φ2.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Apply<T>(T* items, int count)
        where T : unmanaged, ILanes<T>
    {
        switch (profile)
        {
            case KernelProfile.Gaussian: Apply<T, Gaussian>(items, count); break;
            case KernelProfile.Matern32: Apply<T, Matern32>(items, count); break;
            case KernelProfile.Matern52: Apply<T, Matern52>(items, count); break;
            case KernelProfile.InverseMultiquadric: Apply<T, InverseMultiquadric>(items, count); break;
            default: Apply<T, Wendland>(items, count); break;
        }
    }

    /// <summary>
    /// exp(−x) for x ≥ 0, to about one unit in the last place. The framework's vector Exp is a call, with a slow path for
    /// large arguments. The cap keeps later products clear of subnormal numbers, which are slow.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    internal static T Decay<T>(T x)
        where T : unmanaged, ILanes<T>
    {
        // Adding 1.5 × 2⁵² rounds to an integer n and leaves it in the lowest bits. Then −x = n ln 2 − r with |r| ≤ ln 2 / 2.
        const double Shifter = 6755399441055744;
        x = T.Min(x, T.Of(300));
        T shifted = T.Fma(x, T.Of(-1.4426950408889634), T.Of(Shifter));
        T n = shifted - T.Of(Shifter);
        T r = T.Fma(n, T.Of(1.9082149292705877e-10), T.Fma(n, T.Of(0.6931471803691238), x));

        // A Chebyshev fit of (exp(−r) − 1 + r)/r², summed in two interleaved halves to shorten the chain.
        T r2 = r * r;
        T even = T.Fma(T.Fma(T.Fma(T.Fma(T.Of(2.7620085455018414e-07), r2, T.Of(2.4801521302241082e-05)), r2, T.Of(0.001388888891720967)), r2, T.Of(0.041666666666624136)), r2, T.Of(0.5000000000000001));
        T odd = T.Fma(T.Fma(T.Fma(T.Fma(T.Of(-2.510038319586702e-08), r2, T.Of(-2.7557268464831627e-06)), r2, T.Of(-0.00019841269863050506)), r2, T.Of(-0.008333333333330063)), r2, T.Of(-0.16666666666666669));
        T slope = T.Fma(T.Fma(odd, r, even), r, T.Of(-1));
        return T.AddToExponent(T.Fma(slope, r, T.Of(1)), shifted);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private void Apply<T, TProfile>(T* items, int count)
        where T : unmanaged, ILanes<T>
        where TProfile : IProfile
    {
        T gamma2 = T.Of(gamma * gamma), first = T.Of(TProfile.Factors.First) * gamma2, second = T.Of(TProfile.Factors.Second) * gamma2 * gamma2;
        int power = wendlandPower;
        for (T* end = items + 3 * count; items < end; items += 6)
        {
            // An odd last item pairs with itself.
            T* next = items + 3 < end ? items + 3 : items;
            TProfile.At(new LanePair<T>(gamma2 * items[0], gamma2 * next[0]), power, out LanePair<T> p0, out LanePair<T> p1, out LanePair<T> p2);
            (items[0], items[1], items[2]) = (p0.First, first * p1.First, second * p2.First);
            (next[0], next[1], next[2]) = (p0.Second, first * p1.Second, second * p2.Second);
        }
    }

    private readonly struct Gaussian : IProfile
    {
        public static (double First, double Second) Factors => (-2, 4);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static void At<T>(T s2, int power, out T p0, out T p1, out T p2)
            where T : unmanaged, ILanes<T> => p0 = p1 = p2 = Decay(s2);
    }

    private readonly struct Matern32 : IProfile
    {
        public static (double First, double Second) Factors => (-1, 1);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static void At<T>(T s2, int power, out T p0, out T p1, out T p2)
            where T : unmanaged, ILanes<T>
        {
            T s = T.Sqrt(s2), e = Decay(s);
            p0 = T.Fma(e, s, e);
            p1 = e;

            // 1/s, but zero at s = 0, where the term that φ2 multiplies vanishes faster.
            p2 = e * (s / T.Max(s2, T.Of(1e-200)));
        }
    }

    private readonly struct Matern52 : IProfile
    {
        public static (double First, double Second) Factors => (-1, 1);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static void At<T>(T s2, int power, out T p0, out T p1, out T p2)
            where T : unmanaged, ILanes<T>
        {
            T s = T.Sqrt(s2), e = Decay(s);
            p0 = e * (T.Fma(T.Of(3), s, s2) + T.Of(3));
            p1 = T.Fma(e, s, e);
            p2 = e;
        }
    }

    private readonly struct InverseMultiquadric : IProfile
    {
        public static (double First, double Second) Factors => (1, 3);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static void At<T>(T s2, int power, out T p0, out T p1, out T p2)
            where T : unmanaged, ILanes<T>
        {
            T minusSquare = T.Of(-1) / (T.Of(1) + s2);
            p0 = T.Sqrt(default(T) - minusSquare);
            p1 = p0 * minusSquare;
            p2 = p1 * minusSquare;
        }
    }

    private readonly struct Wendland : IProfile
    {
        public static (double First, double Second) Factors => (1, 1);

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public static void At<T>(T s2, int power, out T p0, out T p1, out T p2)
            where T : unmanaged, ILanes<T>
        {
            double m = power;
            T s = T.Sqrt(s2), gap = T.Max(T.Of(1) - s, default), raised = T.Of(1), square = gap;
            for (int bits = power - 2; bits != 0; bits >>= 1, square *= square)
            {
                if ((bits & 1) != 0)
                {
                    raised *= square;
                }
            }

            p2 = T.Of((m + 2) * (m + 1) * m * (m - 1)) * raised;
            raised *= gap;
            p1 = T.Of(-(m + 2) * (m + 1)) * raised * T.Fma(T.Of(m - 1), s, T.Of(1));
            p0 = raised * gap * T.Fma(T.Of(m * m - 1), s2, T.Fma(T.Of(3 * m), s, T.Of(3)));
        }
    }
}
