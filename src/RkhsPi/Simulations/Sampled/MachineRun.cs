using RkhsPi.Problems;

namespace RkhsPi.Simulations;

/// <summary>What became of one run of a <see cref="MachineRunner"/>.</summary>
internal sealed class MachineRun(Start start, RunEnding ending, MachineMotion motion, double[] lastOffset)
{
    public Start Start => start;

    public RunEnding Ending => ending;

    /// <summary>The machine, which can be followed further.</summary>
    public MachineMotion Motion => motion;

    /// <summary>The cost until it ended.</summary>
    public double Cost { get; } = motion.Cost;

    public double Time { get; } = motion.Time;

    /// <summary>Its last distance from the set-point.</summary>
    public double[] LastOffset => lastOffset;

    /// <summary>Its largest excess over each <see cref="Limit"/>.</summary>
    public double[] Excesses { get; } = [.. motion.Excesses];

    public double LimitExcess => Excesses.DefaultIfEmpty(double.NegativeInfinity).Max();

    public Limit NearestLimit => start.Plant.Limits.All[Array.IndexOf(Excesses, LimitExcess)];

    public bool Arrived => ending == RunEnding.Arrived;

    public bool Succeeded => Arrived && LimitExcess <= Limit.Tolerance;
}
