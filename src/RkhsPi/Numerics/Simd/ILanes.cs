namespace RkhsPi.Numerics;

/// <summary>
/// A SIMD register of doubles. Loops put one item in each lane, so their mathematics reads as scalar code.
/// An implementation holds nothing but its lanes, so a pointer to doubles can be read as a pointer to it.
/// </summary>
internal interface ILanes<T>
    where T : unmanaged, ILanes<T>
{
    static abstract int Count { get; }

    /// <summary>16 where one instruction looks up a table of that length, and 1 elsewhere.</summary>
    static abstract int StepsPerOctave { get; }

    static abstract T operator +(T a, T b);

    static abstract T operator -(T a, T b);

    static abstract T operator *(T a, T b);

    static abstract T operator /(T a, T b);

    /// <summary>The number in every lane.</summary>
    static abstract T Of(double x);

    /// <summary>a b + c, fused where the processor can.</summary>
    static abstract T Fma(T a, T b, T c);

    /// <summary>The same in place. In a loop it spares the move of the sum that the JIT often puts after <see cref="Fma"/>.</summary>
    static abstract void AddProduct(T a, T b, ref T sum);

    /// <summary>If either argument is NaN, this and <see cref="Max"/> give the second.</summary>
    static abstract T Min(T a, T b);

    static abstract T Max(T a, T b);

    static abstract T Sqrt(T a);

    /// <summary>1/√a, for a positive and finite a.</summary>
    static abstract T InverseSqrt(T a);

    /// <summary>
    /// 2 to the power of k / <see cref="StepsPerOctave"/>, for the integer k in a lane's lowest bits.
    /// </summary>
    static abstract T PowerOfTwo(T steps);

    /// <summary>The sum of the lanes.</summary>
    static abstract double Sum(T a);

    /// <summary>The least of the lanes.</summary>
    static abstract double Least(T a);
}
