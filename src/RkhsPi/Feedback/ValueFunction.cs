using System.Runtime.CompilerServices;
using RkhsPi.Kernels;
using RkhsPi.Numerics;

namespace RkhsPi.Feedback;

/// <summary>
/// v = dᵀPd + s(d / scale) at the distance d from the set-point. P is absent in the paper's own method.
/// </summary>
internal sealed class ValueFunction(double[] scale, double[]? quadratic, KernelExpansion expansion)
{
    // With fewer states than this, a plain loop is done before a vectorized product has started.
    private const int LeastVectorLength = 12;

    private readonly double[] inverseScale = [.. scale.Select(unit => 1 / unit)];

    public double[] Scale => scale;

    /// <summary>P, row by row.</summary>
    public double[]? Quadratic => quadratic;

    public KernelExpansion Expansion => expansion;

    public ValueFunction With(KernelExpansion other) => new(scale, quadratic, other);

    /// <summary>Converts a list of distances, or of rates, to the kernel's coordinates in place.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void ToKernelUnits(Span<double> rows)
    {
        for (int row = 0; row < rows.Length; row += inverseScale.Length)
        {
            for (int i = 0; i < inverseScale.Length; i++)
            {
                rows[row + i] *= inverseScale[i];
            }
        }
    }

    /// <summary>
    /// Returns v, and gives its gradient and the squared distance to the nearest center in the kernel's coordinates.
    /// The scratch span is as long as the others.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double Evaluate(
        PointEvaluator evaluator,
        ReadOnlySpan<double> offset,
        Span<double> scratch,
        Span<double> gradient,
        out double nearest)
    {
        for (int i = 0; i < offset.Length; i++)
        {
            scratch[i] = offset[i] * inverseScale[i];
        }

        return evaluator.Evaluate(scratch, gradient, out nearest) + AddQuadratic(offset, gradient);
    }

    /// <summary>The same for a list of distances. The last span may be empty.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void EvaluateBatch(
        ReadOnlySpan<double> offsets,
        Span<double> scratch,
        Span<double> values,
        Span<double> gradients,
        Span<double> nearest)
    {
        int n = scale.Length;
        offsets.CopyTo(scratch);
        ToKernelUnits(scratch[..offsets.Length]);
        expansion.EvaluateUnchecked(scratch[..offsets.Length], values, gradients, nearest);
        for (int k = 0; k < values.Length; k++)
        {
            values[k] += AddQuadratic(offsets.Slice(k * n, n), gradients.Slice(k * n, n));
        }
    }

    /// <summary>Turns the gradient of s into that of v, and returns the quadratic part of the value.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double AddQuadratic(ReadOnlySpan<double> offset, Span<double> gradient)
    {
        int n = offset.Length;
        double value = 0;
        for (int i = 0; i < n; i++)
        {
            double row = 0;
            if (quadratic is not null)
            {
                ReadOnlySpan<double> weights = quadratic.AsSpan(i * n, n);
                row = n < LeastVectorLength ? Panel.OrderedDot(offset, weights) : Spans.Dot(offset, weights);
            }

            gradient[i] = gradient[i] * inverseScale[i] + 2 * row;
            value += offset[i] * row;
        }

        return value;
    }
}
