using System.Runtime.CompilerServices;

namespace RkhsPi.Feedback;

/// <summary>What every law answers to a state that holds NaN or infinity.</summary>
internal static class Unusable
{
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public static ControlStatus State(
        ReadOnlySpan<double> holding, Span<double> input, Span<double> gradient, out double value)
    {
        holding.CopyTo(input);
        for (int i = 0; i < gradient.Length; i++)
        {
            gradient[i] = double.NaN;
        }

        value = double.NaN;
        return ControlStatus.StateNotFinite;
    }
}
