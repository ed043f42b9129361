using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Problems;

/// <summary>The LQR law within the input limits. With no limit active it is u = u₀ − K (x − x₀).</summary>
/// <param name="plant">The plant.</param>
/// <param name="riccati">P, row by row.</param>
/// <param name="slope">2BᵀP, row by row.</param>
internal sealed class LqrLaw(Plant plant, double[] riccati, double[] slope)
{
    public double[] Riccati => riccati;

    public double[] Slope => slope;

    /// <summary>The quadratic value at a distance from the set-point.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Value(ReadOnlySpan<double> offset)
    {
        Span<double> product = stackalloc double[plant.N];
        Spans.Multiply(riccati, offset, product);
        return Spans.Dot(offset, product);
    }

    /// <summary>The law as a function of the distance from the set-point.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void InputAtOffset(ReadOnlySpan<double> offset, Span<double> input)
    {
        Span<double> product = stackalloc double[plant.M];
        Spans.Multiply(slope, offset, product);
        plant.Law.Minimize(product, input);
    }

    /// <summary>The law as a function of the state.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Input(ReadOnlySpan<double> state, Span<double> input)
    {
        Span<double> offset = stackalloc double[plant.N];
        plant.Offset(state, offset);
        InputAtOffset(offset, input);
    }
}
