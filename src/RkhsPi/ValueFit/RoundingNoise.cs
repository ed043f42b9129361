using RkhsPi.Feedback;
using RkhsPi.Numerics;
using RkhsPi.Problems;

namespace RkhsPi.ValueFit;

/// <summary>
/// On a rough problem, a flat kernel can gain a little with huge weights that cancel. Its inputs then carry rounding
/// errors, and differ from one processor or compiler to the next. This makes such a fit pay for them.
/// </summary>
internal static class RoundingNoise
{
    private const double Allowed = 1e-7;
    private const int Probes = 96;

    /// <summary>A factor for a fit's residual: one, or as many times as the relative noise of its inputs exceeds what is allowed.</summary>
    public static double Penalty(Plant plant, ValueFunction function, double[] states)
    {
        (int n, int m, int count) = (plant.N, plant.M, Math.Min(Probes, states.Length / plant.N));
        double[] offsets = plant.Offsets(states.AsSpan(0, count * n));

        // A move far too small to matter draws the rounding errors anew.
        double[] both = [.. offsets, .. offsets.Select(offset => offset * (1 + 1e-12))], gradients = new double[both.Length], inputs = new double[2 * count * m];
        function.EvaluateBatch(both, new double[both.Length], new double[2 * count], gradients, []);
        for (int k = 0; k < 2 * count; k++)
        {
            plant.OptimalInput(states.AsSpan(k % count * n, n), gradients.AsSpan(k * n, n), inputs.AsSpan(k * m, m));
            Spans.AddScaled(-1, plant.Law.Holding, inputs.AsSpan(k * m, m));
        }

        Span<double> first = inputs.AsSpan(0, count * m), change = inputs.AsSpan(count * m);
        Spans.AddScaled(-1, first, change);
        return Math.Max(1, Spans.Rms(change) / (Allowed * Spans.Rms(first) + 1e-300)).OrInfinity();
    }
}
