using RkhsPi.Kernels;
using RkhsPi.Numerics;

namespace RkhsPi.Recovery;

/// <summary>
/// A short solve spends much of its time waiting for the JIT to compile the hot loops, and for LAPACK to load. This has
/// both done on a second core while the first reads the problem, by running a toy recovery whose result is dropped.
/// </summary>
internal static class KernelWarmUp
{
    private const int Dimension = 2;

    // Enough for a second block of centers, which reaches every product of the dense algebra.
    private const int Points = 40;

    /// <summary>The thread is in the foreground, so the process never exits while a native library is half loaded.</summary>
    public static void Start(params KernelProfile[] profiles) =>
        WarmUp.Start(() => Array.ForEach(profiles, Recover), isBackground: false);

    private static void Recover(KernelProfile profile)
    {
        Kernel kernel = new(profile, gamma: 1, degree: 2);
        double[] points = new double[Points * Dimension];
        for (int k = 0; k < points.Length; k++)
        {
            points[k] = Math.Sin(k * k + 1);
        }

        FunctionalTable values = FunctionalTable.Values(Dimension, points);
        GreedyCandidates equations = new(values, Targets: points[..Points], Units: values.ValueWeights);
        using DenseArena arena = new();
        GreedyRecovery greedy = new(kernel, equations, FunctionalTable.Empty(Dimension), Points, arena);
        KernelExpansion function = greedy.RunPooled(seed: 0);
        function.EvaluateUnchecked(points, new double[Points], new double[points.Length], []);
        function.Evaluator.Evaluate(points, new double[Dimension], out _);
    }
}
