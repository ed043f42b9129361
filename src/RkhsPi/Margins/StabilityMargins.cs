namespace RkhsPi;

/// <summary>
/// How much a loop may differ from its model before the set-point turns unstable. They hold for small deviations, and
/// for a change in all inputs at once. With run-time parameters they are the worst over the corners of the range.
/// </summary>
public sealed record StabilityMargins
{
    internal StabilityMargins()
    {
    }

    /// <summary>
    /// The least factor on the inputs' effect that is stable. It is zero if even a ten-thousandth is.
    /// </summary>
    public double LowerGain { get; internal init; }

    /// <summary>The largest such factor. It is infinite if even ten thousand is stable.</summary>
    public double UpperGain { get; internal init; }

    /// <summary>
    /// The shortest delay of the inputs that is unstable, besides any sample time. It may be infinite.
    /// </summary>
    public double Delay { get; internal init; }

    /// <summary>
    /// The shortest sample time at which a continuous controller is unstable. It may be infinite, and is null for a
    /// controller that has a sample time.
    /// </summary>
    public double? SampleTime { get; internal init; }
}
