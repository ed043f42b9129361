using System.Runtime.CompilerServices;

namespace RkhsPi.Feedback;

/// <summary>
/// By how much a facet may be passed where not all can hold. They then get a common level, which has three stages.
/// <list type="number">
/// <item>Up to one, each spends that share of its reserve.</item>
/// <item>Up to <see cref="HopelessLevel"/>, all limits go equally far.</item>
/// <item>
/// Beyond it, each gets its share of the rest, which is less the further it looks ahead. With equal shares, the filter would
/// brake for each swing until the next one was just as wide, for good.
/// </item>
/// </list>
/// </summary>
/// <param name="Reserve">By how much it may be passed before some limit comes within its cushion.</param>
/// <param name="Share">It is one for a limit at hand.</param>
internal readonly record struct Allowance(double Reserve, double Share = 1)
{
    /// <summary>Here a limit is passed by more than any verdict excuses.</summary>
    public const double HopelessLevel = 1.02;

    /// <summary>How far a level goes into each stage.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static (double OfReserve, double Common, double Shared) Stages(double level) =>
        (Math.Min(level, 1), Math.Clamp(level, 1, HopelessLevel) - 1, Math.Max(level - HopelessLevel, 0));

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double At(double level)
    {
        (double ofReserve, double common, double shared) = Stages(level);
        return ofReserve * Reserve + common + shared * Share;
    }

    /// <summary>The least level that allows a positive amount.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double LevelFor(double amount)
    {
        double level = amount < Reserve ? amount / Reserve : 1 + amount - Reserve;
        return level < HopelessLevel ? level : HopelessLevel + (level - HopelessLevel) / Share;
    }
}
