using RkhsPi.Numerics;

namespace RkhsPi.PolicyFit;

/// <summary>
/// The usual size of each feature, and of each input's distance from its holding value. Training measures in these.
/// </summary>
internal sealed record NaturalUnits(double[] Features, double[] Inputs)
{
    /// <summary>A feature's unit is its root mean square over the samples, or one if that says nothing.</summary>
    public static NaturalUnits Of(Sample[] samples, int featureCount, double[] inputSizes)
    {
        double Size(int feature) => Spans.Rms([.. samples.Select(sample => sample.Features[feature])]);
        double Unit(int feature) => Size(feature) is double size and > 0 ? size : 1;
        return new NaturalUnits([.. Enumerable.Range(0, featureCount).Select(Unit)], inputSizes);
    }
}
