using RkhsPi.Numerics;

namespace RkhsPi.Simulations;

/// <summary>A row of packs for each node of a trajectory. It grows when asked to, and never in a pass.</summary>
internal sealed class NodeTable(int width)
{
    private AlignedArray<Pack> rows = new(width);

    public Span<Pack> this[int node] => rows.Row(node, width);

    /// <summary>The first rows as one span.</summary>
    public Span<Pack> First(int nodes) => rows.Span[..(nodes * width)];

    /// <summary>Makes room for so many nodes, and keeps the contents.</summary>
    public void Reserve(int nodes)
    {
        if (nodes * width > rows.Length)
        {
            AlignedArray<Pack> larger = new((nodes + nodes / 2) * width);
            rows.Span.CopyTo(larger);
            rows = larger;
        }
    }
}

/// <summary>Eight trajectories on one time grid.</summary>
internal sealed class PackPath(int n, int m)
{
    /// <summary>The number of steps. There is one more state than that.</summary>
    public int Steps { get; private set; }

    public NodeTable States { get; } = new(n);

    /// <summary>The state halfway through each step.</summary>
    public NodeTable Halfway { get; } = new(n);

    public NodeTable Inputs { get; } = new(m);

    /// <summary>The input at a node. The last node keeps that of the last step.</summary>
    public Span<Pack> InputAt(int node) => Inputs[Math.Min(node, Steps - 1)];

    public void Resize(int steps)
    {
        Steps = steps;
        States.Reserve(steps + 1);
        Halfway.Reserve(steps);
        Inputs.Reserve(steps);
    }

    /// <summary>Takes over the lanes of a mask from a path of the same length.</summary>
    public void Take(Pack mask, PackPath other)
    {
        Packs.CopyWhere(mask, other.States.First(Steps + 1), States.First(Steps + 1));
        Packs.CopyWhere(mask, other.Halfway.First(Steps), Halfway.First(Steps));
        Packs.CopyWhere(mask, other.Inputs.First(Steps), Inputs.First(Steps));
    }
}
