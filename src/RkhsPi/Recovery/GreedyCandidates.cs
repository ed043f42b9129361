using System.Runtime.CompilerServices;
using RkhsPi.Kernels;
using RkhsPi.Numerics;

namespace RkhsPi.Recovery;

/// <summary>Equations to choose from. The residual of each is measured in its own unit.</summary>
internal sealed record GreedyCandidates(FunctionalTable Functionals, double[] Targets, double[] Units)
{
    public int Count => Targets.Length;

    public GreedyCandidates Select(ReadOnlySpan<int> rows) =>
        new(Functionals.Select(rows), Spans.Gather(Targets, 1, rows), Spans.Gather(Units, 1, rows));

    public GreedyCandidates Concat(GreedyCandidates other) =>
        new(Functionals.Concat(other.Functionals), [.. Targets, .. other.Targets], [.. Units, .. other.Units]);

    /// <summary>The relative residual of each equation, or of the given ones.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Residuals(KernelExpansion function, int[]? rows = null)
    {
        double[] residuals = function.Apply(Functionals, rows);
        for (int k = 0; k < residuals.Length; k++)
        {
            int row = rows is null ? k : rows[k];
            residuals[k] = (residuals[k] - Targets[row]) / Units[row];
        }

        return residuals;
    }
}
