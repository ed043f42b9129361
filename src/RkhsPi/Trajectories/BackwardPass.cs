using System.Runtime.CompilerServices;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.Trajectories;

/// <summary>
/// The backward half of iterative LQR. It carries a quadratic model of the cost to go from the end of a path to its
/// start, and finds each node's best change of input within the limits, with the feedback that goes with it.
/// The model is over the state and the input together, so that one input can be held for several steps.
/// </summary>
internal sealed class BackwardPass
{
    // The second derivative for an input is kept above this share of what its own cost gives.
    private const double LeastCurvature = 0.5;

    private readonly PackPlant plant;
    private readonly TimeGrid grid;
    private readonly LimitPenalty penalty;
    private readonly BoxedQuadratic quadratic;
    private readonly double[] inputSizes;
    private readonly int n;
    private readonly int m;

    // The model has a row per state and per input. Each row holds the Hessian's entries and then the gradient's.
    private readonly int width;
    private readonly AlignedArray<Pack> model;
    private readonly AlignedArray<Pack> gradient;
    private readonly AlignedArray<Pack> costDerivatives;

    public BackwardPass(PackPlant plant, TimeGrid grid, LimitPenalty penalty, double[] inputSizes)
    {
        this.inputSizes = inputSizes;
        this.plant = plant;
        this.grid = grid;
        this.penalty = penalty;
        n = plant.N;
        m = plant.M;
        width = n + m + 1;
        quadratic = new BoxedQuadratic(m);
        model = new((n + m) * width);
        gradient = new(n + m);
        costDerivatives = new(n + plant.Model.HessianEntries.Length);
        Changes = new NodeTable(m);
        Gains = new NodeTable(m * n);
        Slopes = new NodeTable(m);
        Curvatures = new NodeTable(m);
    }

    /// <summary>The best change of each input.</summary>
    public NodeTable Changes { get; }

    /// <summary>K, row by row: an input falls by K times the state's distance from the path.</summary>
    public NodeTable Gains { get; }

    /// <summary>
    /// The cost's derivative with respect to each input after its change. It is zero unless a limit holds it.
    /// </summary>
    public NodeTable Slopes { get; }

    /// <summary>The cost's second derivative with respect to each input.</summary>
    public NodeTable Curvatures { get; }

    public void Reserve(int steps)
    {
        Changes.Reserve(steps);
        Gains.Reserve(steps);
        Slopes.Reserve(steps);
        Curvatures.Reserve(steps);
    }

    /// <summary>Returns by how much the model says that the cost will fall.</summary>
    /// <param name="path">The path to improve.</param>
    /// <param name="end">What its end is charged.</param>
    /// <param name="damping">
    /// Twice what the model charges per unit of time for changing an input by its usual size.
    /// </param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public Pack Run(PackPath path, EndCost end, Pack damping)
    {
        Pack fall = Pack.Zero;
        StartWithLqrValue(path.States[path.Steps], 2 * end.LqrShare);
        AddNodeCost(path, path.Steps, end.Time);
        for (int node = path.Steps - 1; node >= 0; node--)
        {
            double step = grid.Step(node);
            ReadOnlySpan<Pack> input = path.Inputs[node];
            AddCrossCost(path.States[node + 1], input, step / 2);
            penalty.AddEndDerivatives(path, node, Packs.Of(step), model, width);
            plant.Integrator.Linearize(path.Halfway[node], input, grid.UsesMiddle(node) ? step / 2 : step);
            PullBackOverStep();
            if (grid.UsesMiddle(node))
            {
                AddStateCost(path.Halfway[node], Packs.Of(grid.MiddleWeight(node)));
                PullBackOverStep();
            }

            AddCrossCost(path.States[node], input, step / 2);
            AddInputCost(input, step);
            AddNodeCost(path, node, Pack.Zero);
            if (grid.Decides(node))
            {
                fall += ChooseInput(node, input, damping);
            }
        }

        return fall;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref Pack Hessian(int row, int column) => ref model[row * width + column];

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ref Pack Gradient(int row) => ref model[row * width + width - 1];

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void StartWithLqrValue(ReadOnlySpan<Pack> state, Pack factor)
    {
        model.Span.Clear();
        ReadOnlySpan<Pack> offset = plant.Offset(state);
        for (int i = 0; i < n; i++)
        {
            ReadOnlySpan<Pack> row = plant.Riccati.Row(i, n);
            Gradient(i) = factor * Packs.Dot(offset, row);
            for (int j = 0; j < n; j++)
            {
                Hessian(i, j) = factor * row[j];
            }
        }
    }

    // H becomes Fᵀ (Fᵀ H)ᵀ, and the gradient g becomes Fᵀ g.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void PullBackOverStep()
    {
        Span<Pack> entries = model;
        Span<Pack> kept = gradient;
        plant.Integrator.PullBack(entries, width);
        for (int i = 0; i < n + m; i++)
        {
            kept[i] = entries[i * width + width - 1];
            for (int j = 0; j < i; j++)
            {
                (entries[i * width + j], entries[j * width + i]) = (entries[j * width + i], entries[i * width + j]);
            }
        }

        plant.Integrator.PullBack(entries, width);
        for (int i = 0; i < n + m; i++)
        {
            entries[i * width + width - 1] = kept[i];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddNodeCost(PackPath path, int node, Pack extraTime)
    {
        Pack time = Packs.Of(grid.Weight(node, path.Steps));
        AddStateCost(path.States[node], time + extraTime);
        penalty.AddDerivatives(path, node, time, model, width);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddStateCost(ReadOnlySpan<Pack> state, Pack costTime)
    {
        Span<Pack> derivatives = costDerivatives;
        plant.Model.CostDerivatives(plant.Wrapped(state), derivatives);
        for (int i = 0; i < n; i++)
        {
            Gradient(i) += costTime * derivatives[i];
        }

        // Where the cost is concave, as 1 − cos is far from the set-point, the model takes it as flat.
        Entry[] places = plant.Model.HessianEntries;
        for (int k = 0; k < places.Length; k++)
        {
            (int row, int column) = places[k];
            Pack curvature = derivatives[n + k];
            Hessian(row, column) += costTime * (row == column ? Packs.Max(curvature, Pack.Zero) : curvature);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddInputCost(ReadOnlySpan<Pack> input, double time)
    {
        double[] weight = plant.Nominal.Law.Weight;
        for (int j = 0; j < m; j++)
        {
            for (int k = 0; k < m; k++)
            {
                Pack curvature = Packs.Of(2 * time * weight[j * m + k]);
                Hessian(n + j, n + k) += curvature;
                Gradient(n + j) += curvature * (input[k] - plant.Holding[k]);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void AddCrossCost(ReadOnlySpan<Pack> state, ReadOnlySpan<Pack> input, double time)
    {
        if (plant.Nominal.CrossWeight is not { } cross)
        {
            return;
        }

        ReadOnlySpan<Pack> offset = plant.Offset(state);
        for (int i = 0; i < n; i++)
        {
            for (int j = 0; j < m; j++)
            {
                Pack curvature = Packs.Of(2 * time * cross[i * m + j]);
                Hessian(i, n + j) += curvature;
                Hessian(n + j, i) += curvature;
                Gradient(i) += curvature * (input[j] - plant.Holding[j]);
                Gradient(n + j) += curvature * offset[i];
            }
        }
    }

    // Minimizes the model over the input, which leaves a model over the state alone. Returns the fall in cost.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private Pack ChooseInput(int node, ReadOnlySpan<Pack> input, Pack damping)
    {
        InputLaw inputs = plant.Nominal.Law;
        double duration = grid.Step(node) * grid.StepsPerInput;
        Span<Pack> change = Changes[node];
        Span<Pack> gains = Gains[node];
        for (int j = 0; j < m; j++)
        {
            ReadOnlySpan<Pack> row = model.Row(n + j, width);
            Pack curvature = Packs.Max(row[n + j], Packs.Of(LeastCurvature * 2 * duration * inputs.Weight[j * m + j]));
            Curvatures[node][j] = curvature;
            Packs.Copy(row[..n], gains[(j * n)..]);
            Packs.Copy(row.Slice(n, m), quadratic.Hessian.Row(j, m));
            quadratic.Hessian[j * m + j] = curvature + damping * (duration / (inputSizes[j] * inputSizes[j]));
            quadratic.Gradient[j] = row[^1];
            quadratic.Lower[j] = Packs.Of(inputs.Lower[j]) - input[j];
            quadratic.Upper[j] = Packs.Of(inputs.Upper[j]) - input[j];
        }

        quadratic.Minimize(change);
        quadratic.SolveFree(gains, n);
        Pack fall = Pack.Zero;
        for (int j = 0; j < m; j++)
        {
            Slopes[node][j] = quadratic.Slope(change, j);
            fall -= 0.5 * change[j] * (Slopes[node][j] + quadratic.Gradient[j]);
        }

        EliminateInput(change, gains);
        return fall;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void EliminateInput(ReadOnlySpan<Pack> change, ReadOnlySpan<Pack> gains)
    {
        Span<Pack> entries = model;
        for (int i = 0; i < n; i++)
        {
            Span<Pack> row = entries.Slice(i * width, width);
            for (int j = 0; j < m; j++)
            {
                Pack coupling = row[n + j];
                row[n + j] = Pack.Zero;
                row[^1] = Packs.Fma(coupling, change[j], row[^1]);
                Packs.AddScaled(row, -coupling, gains.Slice(j * n, i + 1), row);
            }

            // Rounding would otherwise build up an asymmetry that grows along an unstable path.
            for (int k = 0; k < i; k++)
            {
                entries[k * width + i] = row[k];
            }
        }

        entries[(n * width)..].Clear();
    }
}
