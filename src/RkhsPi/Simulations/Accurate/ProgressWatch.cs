using System.Runtime.CompilerServices;
using RkhsPi.Margins;

namespace RkhsPi.Simulations;

/// <summary>
/// Decides when to give up on a run. It goes by effort, which is counted in steps, and not by time or distance: a run
/// may travel far and for long, as long as it is cheap to follow or keeps coming nearer.
/// </summary>
internal sealed class ProgressWatch(LinearLoop linear, double terminalLevel, int maxEffort)
{
    /// <summary>Every run may use this much effort. It is enough for a swing-up of some twenty swings.</summary>
    public const int FirstReview = 2000;

    // A smooth step moves the state by a percent or more, so this many steps tell whether a run has stalled.
    private const int Window = 100;

    // No run comes back after this many of the slowest time constants.
    private const double HorizonConstants = 1e12;

    // A run this far out that is still on its way out after this much effort tumbles as it flies off.
    private const double FlightDistance = 100;
    private const int FlightEffort = 500;

    // A level that falls by less between two reviews may be the chance of a cycle's phase.
    private const double LeastFall = 1.01;

    // A run may yet speed up, so it is given up only if it would miss the budget by this factor.
    private const double BenefitOfDoubt = 4;

    // Within this many time constants a run may still be on its way out, as LQR's own can be.
    private const double TransientConstants = 10;

    private readonly double[] windowStart = new double[linear.Units.Length];
    private double windowEnd;
    private double windowMove = double.PositiveInfinity;
    private double farthest;
    private double nextReview = FirstReview / 2;
    private double peakLevel;
    private double earlierPeakLevel = double.PositiveInfinity;

    public double Horizon { get; } = HorizonConstants / linear.DecayRate;

    public double Effort { get; private set; }

    /// <summary>Takes in a step. Returns why the run should end, or null if it should go on.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public RunEnding? After(LoopMotion motion, double level)
    {
        // Samples force short steps on a run, so those count by the time that they cover, ten to a time constant.
        Effort += motion.EndedAtEvent ? Math.Min(1, 10 * motion.LastStep * linear.DecayRate) : 1;
        if (HasEscaped(motion.Distance))
        {
            return RunEnding.Escaped;
        }

        if (motion.Time >= Horizon || HasStalled(motion))
        {
            return RunEnding.Stuck;
        }

        // Only the second half of each stretch counts, since the first may hold a transient.
        if (Effort > 0.75 * nextReview)
        {
            peakLevel = Math.Max(peakLevel, level);
        }

        return Effort >= nextReview ? Review(motion.Time) : null;
    }

    private bool HasEscaped(double distance)
    {
        farthest = Math.Max(farthest, distance);
        return Effort > FlightEffort && distance > FlightDistance && distance == farthest;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool HasStalled(LoopMotion motion)
    {
        windowMove = Math.Max(windowMove, motion.DistanceFrom(windowStart));

        if (Effort < windowEnd)
        {
            return false;
        }

        bool hasStalled = windowMove < LoopMotion.LeastMove * motion.Distance;
        motion.Scaled.CopyTo(windowStart);
        windowMove = 0;
        windowEnd = Effort + Window;
        return hasStalled;
    }

    private RunEnding? Review(double time)
    {
        double fall = earlierPeakLevel / peakLevel;
        double effortToArrive = Effort / 2 * Math.Log(peakLevel / terminalLevel) / Math.Log(fall);
        earlierPeakLevel = peakLevel;
        peakLevel = 0;
        nextReview = Math.Min(2 * nextReview, maxEffort);

        double effortLeft = maxEffort - Effort;
        if (fall > LeastFall)
        {
            return effortLeft > 0 && effortToArrive < BenefitOfDoubt * effortLeft ? null : RunEnding.Undecided;
        }

        // Fast swings can use up much effort before the slow states have begun to come back.
        double constantsPassed = time * linear.DecayRate;
        if (linear.Damping < LinearLoop.LightDamping && constantsPassed < TransientConstants)
        {
            bool canOutlastTransient = Effort * TransientConstants / constantsPassed < BenefitOfDoubt * maxEffort;
            return effortLeft > 0 && canOutlastTransient ? null : RunEnding.Undecided;
        }

        return RunEnding.Cycling;
    }
}
