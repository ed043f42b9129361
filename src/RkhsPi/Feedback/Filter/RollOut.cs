using System.Runtime.CompilerServices;

namespace RkhsPi.Feedback;

/// <summary>
/// The path of the model under the law's input for the look-ahead time, and under another constant input after that.
/// Nodes are counted from the moment of that change, so the present state has a negative number.
/// </summary>
internal readonly ref struct RollOut
{
    private readonly FilterModel model;
    private readonly Span<double> results;
    private readonly Span<double> path;

    // The constraint's gradient where the last path ended.
    private readonly Span<double> normal;

    /// <param name="model">The filter.</param>
    /// <param name="start">The variables of the formulas, with the state and the law's input.</param>
    /// <param name="memory">Room for <see cref="Length"/> numbers.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public RollOut(FilterModel model, Span<double> start, Span<double> memory)
    {
        this.model = model;
        FirstInput = model.InputIn(start);
        Variables = memory[..start.Length];
        results = memory.Slice(start.Length, ResultLength(model));
        normal = memory.Slice(start.Length + results.Length, model.N);
        path = memory[(start.Length + results.Length + normal.Length)..];
        Small.Copy(start, Variables);
        Small.Copy(start[..model.N], path);
        for (int node = -Substeps; node < 0; node++)
        {
            Advance(node, Substep);
        }
    }

    /// <summary>The input that is held for the look-ahead time.</summary>
    public ReadOnlySpan<double> FirstInput { get; }

    /// <summary>The variables of the formulas. The input among them acts from node zero on.</summary>
    public Span<double> Variables { get; }

    private int Substeps => model.Tables.Substeps;

    private double Substep => model.Tables.LookAhead / Substeps;

    // The gradient by the state, on its way back along the path.
    private Span<double> Costate => Variables[model.Formulas.FirstWeight..];

    public static int Length(FilterModel model) =>
        model.Formulas.VariableCount + ResultLength(model) + model.N * (model.Tables.Substeps + FilterConstraint.MostSteps + 3);

    /// <summary>Writes the next node.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Advance(int node, double step)
    {
        Load(node, step);
        model.Step.Run(Variables, StateAt(node + 1));
    }

    /// <summary>The value at a node of a constraint with braking, by its place among those.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double ValueAt(int node, int place)
    {
        Load(node, 0);
        model.Ahead.Run(Variables, results);
        return results[place];
    }

    /// <summary>The value at a node of the constraint's tangent plane where the last path ended, but for a constant.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double PlaneAt(int node) => Small.Dot(normal, StateAt(node));

    /// <summary>
    /// Ends the path at a time, in steps, whose earlier nodes are written. Returns that value there, and writes its slopes by
    /// the second input.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double EndAt(double time, double step, int place, Span<double> slopes)
    {
        int before = Math.Max((int)Math.Ceiling(time) - 1, 0);
        double lastStep = (time - before) * step;
        Advance(before, lastStep);
        double value = ValueAt(before + 1, place);
        Costate.Clear();
        Costate[place] = 1;
        model.AheadSlopes.Run(Variables, results);
        Small.Copy(results[..model.N], normal);
        Small.Copy(normal, Costate);
        slopes.Clear();
        for (int node = before; node >= 0; node--)
        {
            PullBack(node, node == before ? lastStep : step, slopes);
        }

        return value;
    }

    /// <summary>Goes on from there to the slopes by the law's input, which takes the second one's place.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void SlopesByFirstInput(Span<double> slopes)
    {
        Small.Copy(FirstInput, model.InputIn(Variables));
        slopes.Clear();
        for (int node = -1; node >= -Substeps; node--)
        {
            PullBack(node, Substep, slopes);
        }
    }

    private static int ResultLength(FilterModel model) => Math.Max(model.N + model.M, model.Count);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private Span<double> StateAt(int node) => path.Slice((Substeps + node) * model.N, model.N);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void Load(int node, double step)
    {
        Small.Copy(StateAt(node), Variables);
        Variables[model.Formulas.StepLength] = step;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void PullBack(int node, double step, Span<double> slopes)
    {
        Load(node, step);
        model.PullBack.Run(Variables, results);
        Small.Copy(results[..model.N], Costate);
        Small.AddScaled(1, results.Slice(model.N, model.M), slopes);
    }
}
