using RkhsPi.Feedback;
using RkhsPi.Fitting;
using RkhsPi.Problems;
using RkhsPi.Verification;

namespace RkhsPi.ValueFit;

/// <summary>
/// On a rough problem, a flat kernel can gain a little with huge weights that cancel. Its inputs then carry rounding
/// errors, and differ from one processor or compiler to the next. This measures them, and penalizes such a fit.
/// </summary>
internal static class RoundingNoise
{
    // The resolution of single precision, and below that of a 24-bit converter.
    private const double HarmlessNoise = 1e-7;

    // In single precision, a fifth of what an export allows.
    private const double HarmlessSingleNoise = 2e-3;

    // Enough states to know a root mean square to about a tenth.
    private const int Probes = 96;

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
            return Math.Max(1, RoundingErrors.OfInputs(plant, inputs, inSingle) / HarmlessSingleNoise);
        }

        double[] redrawn = Inputs(plant, function, probes, RoundingErrors.Nudged(offsets));
        return Math.Max(1, RoundingErrors.OfInputs(plant, inputs, redrawn) / HarmlessNoise);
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
