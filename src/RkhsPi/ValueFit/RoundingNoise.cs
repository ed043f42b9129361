using RkhsPi.Feedback;
using RkhsPi.Fitting;
using RkhsPi.Numerics;
using RkhsPi.Problems;

namespace RkhsPi.ValueFit;

/// <summary>
/// On a rough problem, a flat kernel can gain a little with huge weights that cancel. Its inputs then carry rounding
/// errors, and differ from one processor or compiler to the next. This measures them, and penalizes such a fit.
/// </summary>
internal static class RoundingNoise
{
    // A relative move far too small to matter, yet thousands of units in the last place.
    private const double Nudge = 1e-12;

    // The resolution of single precision, and below that of a 24-bit converter.
    private const double HarmlessNoise = 1e-7;

    // In single precision, a fifth of what an export allows.
    private const double HarmlessSingleNoise = 2e-3;

    // Enough states to know a root mean square to about a tenth.
    private const int Probes = 96;

    /// <summary>The offsets, moved so little that only the rounding errors of a law's result change.</summary>
    public static double[] Nudged(double[] offsets) => Array.ConvertAll(offsets, offset => offset * (1 + Nudge));

    /// <summary>
    /// The ℓ² distance between two evaluations of the same inputs, stored row by row, relative to the inputs' distance
    /// from the holding input.
    /// </summary>
    public static double OfInputs(Plant plant, double[] inputs, double[] redrawn)
    {
        double[] effort = new double[inputs.Length];
        double[] noise = new double[inputs.Length];
        for (int k = 0; k < inputs.Length; k++)
        {
            effort[k] = inputs[k] - plant.Law.Holding[k % plant.M];
            noise[k] = redrawn[k] - inputs[k];
        }

        return (Spans.Rms(noise) / (Spans.Rms(effort) + 1e-300)).OrInfinity();
    }

    /// <summary>The factor on a fit's residual: max(1, the inputs' noise / the harmless noise).</summary>
    public static double Penalty(SynthesisContext context, ValueFunction function, double[] states)
    {
        Plant plant = context.Plant;
        double[] probes = states[..Math.Min(states.Length, Probes * plant.N)];
        double[] offsets = plant.Offsets(probes);
        double[] inputs = Inputs(plant, function, probes, offsets);
        if (context.ForSinglePrecision)
        {
            double[] inSingle = InputsInSingle(plant, function, probes, offsets);
            return Math.Max(1, OfInputs(plant, inputs, inSingle) / HarmlessSingleNoise);
        }

        double[] redrawn = Inputs(plant, function, probes, Nudged(offsets));
        return Math.Max(1, OfInputs(plant, inputs, redrawn) / HarmlessNoise);
    }

    private static double[] Inputs(Plant plant, ValueFunction function, double[] states, double[] offsets)
    {
        double[] gradients = new double[offsets.Length];
        function.EvaluateBatch(offsets, new double[offsets.Length], new double[states.Length / plant.N], gradients, []);
        return InputsFor(plant, states, gradients);
    }

    private static double[] InputsInSingle(Plant plant, ValueFunction function, double[] states, double[] offsets)
    {
        int n = plant.N;
        double[] gradients = new double[offsets.Length];
        double[] gradient = new double[n];
        for (int row = 0; row < offsets.Length; row += n)
        {
            SinglePrecision.Evaluate(function, offsets[row..(row + n)], gradient);
            gradient.CopyTo(gradients, row);
        }

        return InputsFor(plant, states, gradients);
    }

    private static double[] InputsFor(Plant plant, double[] states, double[] gradients)
    {
        int n = plant.N;
        int m = plant.M;
        int count = states.Length / n;
        double[] inputs = new double[count * m];
        for (int k = 0; k < count; k++)
        {
            plant.OptimalInput(states.AsSpan(k * n, n), gradients.AsSpan(k * n, n), inputs.AsSpan(k * m, m));
        }

        return inputs;
    }
}
