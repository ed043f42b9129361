using RkhsPi.Kernels;

namespace RkhsPi.Feedback;

/// <summary>What a value function becomes on a processor that has only single precision.</summary>
internal static class SinglePrecision
{
    public static double[] Round(double[] values) => Array.ConvertAll(values, value => (double)(float)value);

    public static void RoundInPlace(Span<double> values)
    {
        foreach (ref double value in values)
        {
            value = (float)value;
        }
    }

    /// <summary>The function whose tables single precision holds exactly.</summary>
    public static KernelExpansion Round(KernelExpansion function)
    {
        Kernel kernel = new(function.Kernel.Profile, (float)function.Kernel.Gamma, function.Kernel.Degree);
        double[] points = Round(function.Terms.Points);
        double[] directions = Round(function.Terms.Directions);
        double[] valueWeights = Round(function.Terms.ValueWeights);
        return new(kernel, new FunctionalTable(function.Dimension, points, directions, valueWeights));
    }

    /// <summary>
    /// The value and gradient at a distance from the set-point, with the kernel part summed in single precision.
    /// </summary>
    public static double Evaluate(ValueFunction function, double[] offset, double[] gradient)
    {
        double[] point = [.. offset];
        function.ToKernelUnits(point);
        KernelExpansion expansion = function.Expansion;
        double kernelPart = SingleEvaluator.Evaluate(expansion.Kernel, expansion.Terms, Round(point), gradient);
        return kernelPart + function.AddQuadratic(offset, gradient);
    }
}
