using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Problems;

/// <summary>The LQR law within the input limits. With no limit active it is u = u₀ − K (x − x₀).</summary>
/// <param name="plant">The plant.</param>
/// <param name="riccati">P, row by row.</param>
/// <param name="slope">2RK row by row, which is 2BᵀP without a sample time or a cross term.</param>
internal sealed class LqrLaw(Plant plant, double[] riccati, double[] slope)
{
    // Distances beyond this are scaled down along their direction, so that the law and its value stay finite.
    private const double FarthestOffset = 1e100;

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

    /// <summary>
    /// Writes a finite input and gradient at any finite distance, and returns the value. It shortens a huge distance in
    /// place.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Fallback(Span<double> offset, Span<double> input, Span<double> gradient)
    {
        double shrink = Math.Min(1, FarthestOffset / Spans.MaxAbs(offset));
        for (int i = 0; i < offset.Length; i++)
        {
            offset[i] *= shrink;
        }

        InputAtOffset(offset, input);
        if (!Spans.AllFinite(input))
        {
            plant.Law.Holding.CopyTo(input);
        }

        Spans.Multiply(riccati, offset, gradient);
        double value = Spans.Dot(offset, gradient);
        for (int i = 0; i < gradient.Length; i++)
        {
            gradient[i] *= 2;
        }

        return value;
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
