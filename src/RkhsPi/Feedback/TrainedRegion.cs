using System.Runtime.CompilerServices;
using RkhsPi.Numerics;
using RkhsPi.Problems;

namespace RkhsPi.Feedback;

/// <summary>
/// Where the learned law acts outside the domain: inside a box of distances from the set-point, and near a center.
/// Beyond that it fades into LQR's, since a sudden switch would make the input jump, and could make it chatter.
/// </summary>
/// <param name="Lower">The box's lower corner.</param>
/// <param name="Upper">The box's upper corner.</param>
/// <param name="SquaredReach">The most squared distance to the nearest center, in the kernel's coordinates.</param>
internal sealed record TrainedRegion(double[] Lower, double[] Upper, double SquaredReach)
{
    /// <summary>The fade is complete this many half-widths of the domain outside the box, or at twice the squared reach.</summary>
    public const double FadeWidth = 0.125;

    /// <summary>The region around the domain and the states that a value function was fitted on.</summary>
    public static TrainedRegion Around(Plant plant, ValueFunction function, double[] states)
    {
        const double Margin = 0.03;
        int n = plant.N;
        double[] lower = [.. plant.LowerOffsets], upper = [.. plant.UpperOffsets];
        double[] offsets = plant.Offsets(states), nearest = new double[states.Length / n];
        for (int k = 0; k < offsets.Length; k++)
        {
            (lower[k % n], upper[k % n]) = (Math.Min(lower[k % n], offsets[k]), Math.Max(upper[k % n], offsets[k]));
        }

        function.ToKernelUnits(offsets);
        function.Expansion.EvaluateUnchecked(offsets, new double[nearest.Length], [], nearest);
        double reach = function.Expansion.Count == 0 ? 1 : Math.Sqrt(Spans.MaxAbs(nearest)) + Margin * plant.HalfWidths.Select((width, i) => width / function.Scale[i]).Min();
        return new([.. lower.Select((low, i) => low - Margin * plant.HalfWidths[i])], [.. upper.Select((high, i) => high + Margin * plant.HalfWidths[i])], reach * reach);
    }

    /// <summary>LQR's share of the input: zero inside the region, and one or more (or NaN) where the fade is complete.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Fade(ReadOnlySpan<double> offset, double nearest, double[] halfWidths)
    {
        double fade = Math.Max(0, nearest / SquaredReach - 1);
        for (int i = 0; i < offset.Length; i++)
        {
            fade = Math.Max(fade, Math.Max(Lower[i] - offset[i], offset[i] - Upper[i]) / (FadeWidth * halfWidths[i]));
        }

        return fade;
    }
}
