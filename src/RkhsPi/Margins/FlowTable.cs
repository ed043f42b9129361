namespace RkhsPi.Margins;

/// <summary>
/// The flows of a linearised loop over its slowest time constant and over the halves, quarters and so on of that.
/// Each is computed at its first use, and shared by all runs.
/// </summary>
internal sealed class FlowTable
{
    /// <summary>
    /// The most halvings. A step that short is no longer than an explicit one on any plant that doubles resolve.
    /// </summary>
    public const int MaxHalvings = 50;

    private readonly Lazy<Flow>[] flows = new Lazy<Flow>[MaxHalvings + 3];
    private readonly double timeConstant;

    public FlowTable(LinearLoop linear)
    {
        timeConstant = 1 / linear.DecayRate;
        for (int halvings = 0; halvings < flows.Length; halvings++)
        {
            double time = Time(halvings);
            flows[halvings] = new(() => new(LinearFlow.Over(linear.Jacobian, time)));
        }
    }

    public Flow this[int halvings] => flows[halvings].Value;

    public double Time(int halvings) => Math.ScaleB(timeConstant, -halvings);

    /// <summary>The fewest halvings that give no more than a time.</summary>
    public int HalvingsWithin(double time) =>
        (int)Math.Clamp(Math.Ceiling(Math.Log2(timeConstant / time)), 0, MaxHalvings + 1);

    /// <summary>The matrices of a <see cref="LinearFlow"/>, row by row.</summary>
    internal sealed class Flow(LinearFlow flow)
    {
        public double[] Exponential { get; } = flow.Exponential.ToRowMajorArray();

        public double[] Phi1 { get; } = flow.Phi1.ToRowMajorArray();

        public double[] Phi2 { get; } = flow.Phi2.ToRowMajorArray();

        public double[] Phi3 { get; } = flow.Phi3.ToRowMajorArray();
    }
}
