using System.Runtime.CompilerServices;

namespace RkhsPi.Feedback;

/// <summary>
/// A bound on one input that moves with the state x, so that a state limit is never reached: Constant + Slopes · x.
/// </summary>
/// <param name="Input">The input's index.</param>
/// <param name="IsUpper">Whether the input must stay below the bound, rather than above it.</param>
/// <param name="Constant">The bound at x = 0.</param>
/// <param name="Slopes">One entry per state, which is zero for a periodic one.</param>
internal sealed record InputBarrier(int Input, bool IsUpper, double Constant, double[] Slopes)
{
    /// <summary>A bound that has overflowed is ignored.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Apply(ReadOnlySpan<double> state, Span<double> input)
    {
        double bound = Constant + Small.Dot(Slopes, state);
        bool passes = IsUpper ? input[Input] > bound : input[Input] < bound;
        if (passes && double.IsFinite(bound))
        {
            input[Input] = bound;
        }
    }
}
