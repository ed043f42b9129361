using System.Runtime.CompilerServices;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.Trajectories;

/// <summary>
/// Where the limits enter the optimizer, as an augmented Lagrangian. Each node pays stiffness × depth², where the depth is
/// the positive part of c(x, u) + margin + shift. The shifts are the multipliers over the stiffness. Each input's
/// own range needs no penalty: <see cref="BackwardPass"/> keeps it exactly.
/// </summary>
internal sealed class LimitPenalty(PackPlant plant)
{
    // Passing a limit by its whole distance from the set-point costs this many times the start's running cost at first.
    // A stiffer start leaves the optimizer stuck along a limit: with 50, a motor's trajectories cost 28% more.
    private const double FirstStiffness = 3;
    private const double Stiffening = 3;

    private readonly int limits = plant.InverseLimitOffsets.Length;
    private readonly NodeTable shifts = new(plant.InverseLimitOffsets.Length);
    private readonly AlignedArray<Pack> slopes = new(plant.N + plant.M);
    private readonly double[] margins = new double[plant.InverseLimitOffsets.Length];
    private Pack stiffness;
    private int nodes;

    public void Reset(Pack runningCost, SearchPlan plan)
    {
        stiffness = FirstStiffness * runningCost;
        for (int limit = 0; limit < limits; limit++)
        {
            margins[limit] = plan.MarginOf(limit, plant.Nominal);
        }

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
    public Pack Rate(int node, ReadOnlySpan<Pack> state, ReadOnlySpan<Pack> input)
    {
        Pack sum = Pack.Zero;
        for (int limit = 0; limit < limits; limit++)
        {
            Pack depth = Depth(node, state, input, limit);
            sum = Packs.Fma(depth, depth, sum);
        }

        return stiffness * sum;
    }

    /// <summary>Adds the penalty's gradient and Gauss-Newton Hessian over some time to the backward pass's model.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void AddDerivatives(PackPath path, int node, Pack time, Span<Pack> model, int width)
    {
        for (int index = 0; index < limits; index++)
        {
            Limit limit = plant.Limits[index];
            Pack depth = Depth(node, path.States[node], path.InputAt(node), index);
            Pack scale = plant.InverseLimitOffsets[index];
            Pack weight = time & Packs.Below(Pack.Zero, depth);
            limit.Gradient(path.States[node], path.InputAt(node), slopes);
            for (int i = 0; i < limit.Variables.Length; i++)
            {
                Span<Pack> row = model.Slice(limit.Variables[i] * width, width);
                Pack factor = 2 * stiffness * (slopes[i] * scale);
                row[^1] += weight * (factor * depth);
                for (int j = 0; j < limit.Variables.Length; j++)
                {
                    row[limit.Variables[j]] += weight * (factor * (slopes[j] * scale));
                }
            }
        }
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
                int previous = Math.Max(node - 1, 0);
                Pack before = Depth(node, path.Halfway[previous], path.Inputs[previous], limit);
                Pack after = Depth(node, path.Halfway[Math.Min(node, path.Steps - 1)], path.InputAt(node), limit);
                Pack depth = Packs.Max(Depth(node, path.States[node], path.InputAt(node), limit), Packs.Max(before, after));
                shifts[node][limit] = depth / Stiffening;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Pack Depth(int node, ReadOnlySpan<Pack> state, ReadOnlySpan<Pack> input, int limit) =>
        Packs.Max(plant.Excess(state, input, limit) + Packs.Of(margins[limit]) + shifts[node][limit], Pack.Zero);
}
