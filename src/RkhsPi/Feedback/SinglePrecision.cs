using RkhsPi.Kernels;

namespace RkhsPi.Feedback;

/// <summary>What a value function becomes on a processor that has only single precision.</summary>
internal static class SinglePrecision
{
    public static double[] Round(double[] values) => Array.ConvertAll(values, value => (double)(float)value);

    /// <summary>The function whose tables single precision holds exactly.</summary>
    public static KernelExpansion Round(KernelExpansion function) => new(
        new(function.Kernel.Profile, (float)function.Kernel.Gamma, function.Kernel.Degree),
        new(function.Dimension, Round(function.Terms.Points), Round(function.Terms.Directions), Round(function.Terms.ValueWeights)));

    /// <summary>The value and gradient at a distance from the set-point, with the kernel part summed in single precision.</summary>
    public static double Evaluate(ValueFunction function, double[] offset, double[] gradient)
    {
        double[] point = [.. offset];
        function.ToKernelUnits(point);
        return SingleEvaluator.Evaluate(function.Expansion.Kernel, function.Expansion.Terms, Round(point), gradient) + function.AddQuadratic(offset, gradient);
    }
}
