using System.Runtime.CompilerServices;
using RkhsPi.Numerics;
using RkhsPi.Problems;

namespace RkhsPi.Simulations;

/// <summary>
/// How high each limit's excess rises within a step of a batched run. For a limit on the states, a parabola through the
/// step's start, middle and end places the peak. Those points alone can miss most of the tolerance. It serves one thread.
/// </summary>
/// <param name="limits">The limits.</param>
/// <param name="isSmooth">Whether the plant moves smoothly within a step, which a map or a stiff plant does not.</param>
internal sealed class StepPeaks(PackLimits limits, bool isSmooth)
{
    private readonly AlignedArray<Pack> atStart = new(limits.Count);
    private readonly AlignedArray<Pack> within = new(limits.Count);

    /// <summary>The excesses in the middle of the last step, or at their peaks if those lie within it.</summary>
    public ReadOnlySpan<Pack> Within => within;

    /// <summary>The excesses at its end, where the next step starts.</summary>
    public ReadOnlySpan<Pack> AtEnd => atStart;

    public void Begin(ReadOnlySpan<Pack> state, ReadOnlySpan<Pack> input) => Packs.Copy(limits.Excesses(state, input), atStart);

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Follow(ReadOnlySpan<Pack> halfway, ReadOnlySpan<Pack> end, ReadOnlySpan<Pack> input)
    {
        Packs.Copy(limits.Excesses(halfway, input), within);
        ReadOnlySpan<Pack> atEnd = limits.Excesses(end, input);
        for (int k = 0; isSmooth && k < limits.OwnCount; k++)
        {
            if (limits.All[k].Kind == LimitKind.State)
            {
                within[k] = Peak(atStart[k], within[k], atEnd[k]);
            }
        }

        Packs.Copy(atEnd, atStart);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static Pack Peak(Pack first, Pack middle, Pack last)
    {
        Pack bend = 2 * middle - first - last;
        Pack rise = last - first;
        Pack liesWithin = Packs.Below(Packs.Max(rise, -rise), 2 * bend);
        return Packs.Select(liesWithin, middle + rise * rise / (8 * bend), middle);
    }
}
