using System.Runtime.CompilerServices;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.Trajectories;

/// <summary>
/// Where the limits enter the optimizer, as an augmented Lagrangian. Each node pays stiffness × depth², where the depth is
/// the positive part of c(x, u) + margin + shift. The shifts are the multipliers over the stiffness. A limit
/// on both states and inputs pays at the end of each step too, since the state moves under the held input. Each input's
/// own range needs no penalty: <see cref="BackwardPass"/> keeps it exactly.
/// </summary>
internal sealed class LimitPenalty(PackPlant plant)
{
    // Passing a limit by its whole distance from the set-point costs this many times the start's running cost at first.
    // A stiffer start leaves the optimizer stuck along a limit: with 50, a motor's trajectories cost 28% more.
    private const double FirstStiffness = 3;
    private const double Stiffening = 3;

    private readonly PackLimits limits = plant.Limits;
    private readonly NodeTable shifts = new(plant.Limits.Count);
    private readonly NodeTable endShifts = new(plant.Limits.Count);
    private readonly AlignedArray<Pack> depths = new(plant.Limits.Count);
    private readonly AlignedArray<Pack> deepest = new(plant.Limits.Count);
    private readonly double[] margins = new double[plant.Limits.Count];
    private Pack stiffness;
    private int nodes;

    public void Reset(Pack runningCost, SearchPlan plan)
    {
        stiffness = FirstStiffness * runningCost;
        for (int limit = 0; limit < limits.Count; limit++)
        {
            margins[limit] = plan.MarginOf(limit, plant.Nominal);
        }

        nodes = 0;
    }

    /// <summary>Whether the plan asks for a limit to be kept.</summary>
    public bool Holds(int limit) => double.IsFinite(margins[limit]);

    /// <summary>Makes room for a longer path. Its new nodes have no shift.</summary>
    public void Cover(int steps)
    {
        foreach (NodeTable table in (ReadOnlySpan<NodeTable>)[shifts, endShifts])
        {
            table.Reserve(steps + 1);
            table.First(steps + 1)[(Math.Min(nodes, steps + 1) * limits.Count)..].Clear();
        }

        nodes = steps + 1;
    }

    /// <summary>The penalty per unit of time at a node.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Pack Rate(int node, ReadOnlySpan<Pack> state, ReadOnlySpan<Pack> input)
    {
        ReadOnlySpan<Pack> each = Depths(node, state, input);
        return stiffness * Packs.Dot(each, each);
    }

    /// <summary>The same at the end of the step from a node.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Pack EndRate(PackPath path, int node)
    {
        ReadOnlySpan<Pack> each = EndDepths(path, node);
        return stiffness * Packs.Dot(each, each);
    }

    /// <summary>Adds the gradient and Hessian of a node's penalty over some time to the backward pass's model.</summary>
    public void AddDerivatives(PackPath path, int node, Pack time, Span<Pack> model, int width) =>
        Add(Depths(node, path.States[node], path.InputAt(node)), path.States[node], path.InputAt(node), time, model, width);

    /// <summary>The same at the end of the step from a node.</summary>
    public void AddEndDerivatives(PackPath path, int node, Pack time, Span<Pack> model, int width) =>
        Add(EndDepths(path, node), path.States[node + 1], path.Inputs[node], time, model, width);

    /// <summary>Moves the shifts to their new estimate, and stiffens the penalty.</summary>
    public void Tighten(PackPath path)
    {
        stiffness *= Stiffening;
        for (int node = 0; node <= path.Steps; node++)
        {
            // A path can bulge past a limit between its nodes, and the nodes on both sides then draw back.
            int previous = Math.Max(node - 1, 0);
            Packs.Copy(Depths(node, path.States[node], path.InputAt(node)), deepest);
            Deepen(Depths(node, path.Halfway[previous], path.InputAt(node)), statesOnly: true);
            Deepen(Depths(node, path.Halfway[Math.Min(node, path.Steps - 1)], path.InputAt(node)), statesOnly: false);
            for (int limit = 0; limit < limits.Count; limit++)
            {
                shifts[node][limit] = deepest[limit] / Stiffening;
            }

            ReadOnlySpan<Pack> atEnd = node < path.Steps ? EndDepths(path, node) : [];
            for (int limit = 0; limit < atEnd.Length; limit++)
            {
                endShifts[node][limit] = atEnd[limit] / Stiffening;
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Add(
        ReadOnlySpan<Pack> each, ReadOnlySpan<Pack> state, ReadOnlySpan<Pack> input, Pack time, Span<Pack> model, int width)
    {
        for (int limit = 0; limit < each.Length; limit++)
        {
            Pack isActive = Packs.Below(Pack.Zero, each[limit]);
            if (!Packs.Any(isActive))
            {
                continue;
            }

            Pack weight = (2 * stiffness * time) & isActive;
            (int[] variables, Entry[] curvatures, _) = limits.PatternOf(limit);
            ReadOnlySpan<Pack> derivatives = limits.Derivatives(limit, state, input);
            for (int i = 0; i < variables.Length; i++)
            {
                Span<Pack> row = model.Slice(variables[i] * width, width);
                row[^1] += weight * derivatives[i] * each[limit];
                for (int j = 0; j < variables.Length; j++)
                {
                    row[variables[j]] += weight * derivatives[i] * derivatives[j];
                }
            }

            for (int k = 0; k < curvatures.Length; k++)
            {
                (int row, int column) = curvatures[k];
                model[row * width + column] += weight * each[limit] * derivatives[variables.Length + k];
            }
        }
    }

    private void Deepen(ReadOnlySpan<Pack> each, bool statesOnly)
    {
        for (int limit = 0; limit < each.Length; limit++)
        {
            if (!statesOnly || limits.All[limit].Kind == LimitKind.State)
            {
                deepest[limit] = Packs.Max(each[limit], deepest[limit]);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private ReadOnlySpan<Pack> Depths(int node, ReadOnlySpan<Pack> state, ReadOnlySpan<Pack> input) =>
        Depths(limits.Excesses(state, input), shifts[node]);

    // It is empty unless some limit depends on both states and inputs, and zero for the others.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Span<Pack> EndDepths(PackPath path, int node)
    {
        if (!plant.Nominal.Limits.AnyMixed)
        {
            return [];
        }

        Span<Pack> each = Depths(limits.Excesses(path.States[node + 1], path.Inputs[node]), endShifts[node]);
        for (int limit = 0; limit < each.Length; limit++)
        {
            each[limit] = limits.All[limit].Kind == LimitKind.Mixed ? each[limit] : Pack.Zero;
        }

        return each;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<Pack> Depths(ReadOnlySpan<Pack> excesses, ReadOnlySpan<Pack> shift)
    {
        Span<Pack> each = depths;
        for (int limit = 0; limit < each.Length; limit++)
        {
            each[limit] = Packs.Max(excesses[limit] + Packs.Of(margins[limit]) + shift[limit], Pack.Zero);
        }

        return each;
    }
}
