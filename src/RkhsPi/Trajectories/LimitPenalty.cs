using System.Runtime.CompilerServices;
using RkhsPi.Numerics;
using RkhsPi.Simulations;

namespace RkhsPi.Trajectories;

/// <summary>
/// State limits by an augmented Lagrangian: each node pays for the square of how far it passes a limit that is drawn
/// in by a shift. Growing the shift where the limit is still passed makes the limit hold with a finite stiffness.
/// </summary>
internal sealed class LimitPenalty(PackPlant plant)
{
    // Passing a limit by its whole distance from the set-point costs this many times the start's running cost at first.
    // A stiffer start leaves the optimizer stuck along a limit: with 50, a motor's trajectories cost 28% more.
    private const double FirstStiffness = 3;
    private const double Stiffening = 3;

    private readonly int limits = plant.InverseLimitOffsets.Length;
    private readonly NodeTable shifts = new(plant.InverseLimitOffsets.Length);
    private Pack stiffness;
    private int nodes;

    /// <summary>By what share of its distance from the set-point each limit is drawn in.</summary>
    public double Margin { get; private set; }

    public void Reset(Pack runningCost, double margin)
    {
        stiffness = FirstStiffness * runningCost;
        Margin = margin;
        nodes = 0;
    }

    /// <summary>Makes room for a longer path. Its new nodes have no shift.</summary>
    public void Cover(int steps)
    {
        shifts.Reserve(steps + 1);
        shifts.First(steps + 1)[(Math.Min(nodes, steps + 1) * limits)..].Clear();
        nodes = steps + 1;
    }

    /// <summary>The penalty per unit of time at a node.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Pack Rate(int node, ReadOnlySpan<Pack> state)
    {
        Pack sum = Pack.Zero;
        for (int limit = 0; limit < limits; limit++)
        {
            Pack depth = Depth(node, state, limit);
            sum = Packs.Fma(depth, depth, sum);
        }

        return stiffness * sum;
    }

    /// <summary>The penalty's first and second derivative with respect to one limit's state.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public (Pack Slope, Pack Curvature) Derivatives(int node, ReadOnlySpan<Pack> state, int limit)
    {
        Pack depth = Depth(node, state, limit);
        Pack perState = plant.InverseLimitOffsets[limit];
        Pack factor = 2 * stiffness * perState;
        return (factor * depth, (factor * perState) & Packs.Below(Pack.Zero, depth));
    }

    /// <summary>Moves the shifts to their new estimate, and stiffens the penalty.</summary>
    public void Tighten(PackPath path)
    {
        stiffness *= Stiffening;
        for (int node = 0; node <= path.Steps; node++)
        {
            for (int limit = 0; limit < limits; limit++)
            {
                // A path can bulge past a limit between its nodes, and the nodes on both sides then draw back.
                Pack before = Depth(node, path.Halfway[Math.Max(node - 1, 0)], limit);
                Pack after = Depth(node, path.Halfway[Math.Min(node, path.Steps - 1)], limit);
                Pack depth = Packs.Max(Depth(node, path.States[node], limit), Packs.Max(before, after));
                shifts[node][limit] = depth / Stiffening;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Pack Depth(int node, ReadOnlySpan<Pack> state, int limit) =>
        Packs.Max(plant.Excess(state, limit) + Packs.Of(Margin) + shifts[node][limit], Pack.Zero);
}
