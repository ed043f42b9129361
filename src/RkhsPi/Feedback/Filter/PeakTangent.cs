using System.Runtime.CompilerServices;

namespace RkhsPi.Feedback;

/// <summary>A constraint's peak as a linear function of the brake and of the law's input.</summary>
internal readonly ref struct PeakTangent(Span<double> numbers)
{
    public Span<double> Numbers { get; } = numbers;

    /// <summary>The function's value with no brake.</summary>
    public ref double Unbraked => ref Numbers[0];

    /// <summary>By how much the constraint rises while the brake acts.</summary>
    public ref double Rise => ref Numbers[1];

    public Span<double> ByBrake => Numbers.Slice(2, Numbers.Length / 2 - 1);

    public Span<double> ByInput => Numbers[(Numbers.Length / 2 + 1)..];

    public static int Length(int inputs) => 2 + 2 * inputs;

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double At(ReadOnlySpan<double> brake) => Unbraked + Small.Dot(brake, ByBrake);

    /// <summary>
    /// What the input must take off, by its slopes, for the peak to fall to zero. That is more than the peak, since the
    /// rise goes with the square of the rate.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Demand(ReadOnlySpan<double> brake)
    {
        double peak = At(brake);
        if (!(peak > 0 && Rise > 0))
        {
            return peak;
        }

        double lostRate = 1 - Math.Sqrt(1 - Math.Min(peak / Rise, 1));
        return peak + Rise * lostRate * lostRate;
    }
}
