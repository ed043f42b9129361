namespace RkhsPi.Numerics;

/// <summary>
/// A SIMD register of doubles. Loops put one item in each lane, so their mathematics reads as scalar code.
/// An implementation holds nothing but its lanes, so a pointer to doubles can be read as a pointer to it.
/// </summary>
internal interface ILanes<T>
    where T : unmanaged, ILanes<T>
{
    static abstract int Count { get; }

    static abstract T operator +(T a, T b);

    static abstract T operator -(T a, T b);

    static abstract T operator *(T a, T b);

    static abstract T operator /(T a, T b);

    /// <summary>The number in every lane.</summary>
    static abstract T Of(double x);

    /// <summary>a b + c, fused where the processor can.</summary>
    static abstract T Fma(T a, T b, T c);

    static abstract T Min(T a, T b);

    static abstract T Max(T a, T b);

    static abstract T Sqrt(T a);

    /// <summary>Multiplies a by 2ᵏ, where the integer k is held in the lowest bits of n.</summary>
    static abstract T AddToExponent(T a, T n);

    static abstract double Sum(T a);
}
