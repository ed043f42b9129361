using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Feedback;

/// <summary>
/// Keeps a projection within a <see cref="FacetTable"/>. Only a few facets matter at a time, so the worst one is put into a
/// spare row until none is passed. If no input keeps them all, they are allowed one common level, the least that can be
/// reached. That level need not rise again at later samples, as it would if each facet gave way by itself.
/// </summary>
internal readonly ref struct FacetRows
{
    private const int MostPasses = 16;

    // A facet is kept if it is no further above the level. The limits' margins cover that.
    private const double NearlyKept = 3e-4;

    // Five times as soft as a limit's own row, as a share of the squared effect, so that the level rises before that is passed.
    private const double SoftnessPerEffect = 1e-4;

    private readonly FilterModel model;
    private readonly FacetTable table;
    private readonly Rows rows;

    // Each facet's value at the latest input.
    private readonly Span<double> values;
    private readonly Span<double> latest;

    /// <param name="model">The filter.</param>
    /// <param name="variables">The states, the run-time parameters and some input.</param>
    /// <param name="rows">The projection's rows, the last <see cref="RowCount"/> of which are free.</param>
    /// <param name="memory">Room for <see cref="Length"/> numbers.</param>
    /// <param name="held">Room for <see cref="Held"/>.</param>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public FacetRows(FilterModel model, Span<double> variables, Rows rows, Span<double> memory, Span<int> held)
    {
        this.model = model;
        this.rows = rows;
        table = model.Tables.Facets;
        Held = held;
        values = memory[..table.Count];
        latest = memory.Slice(table.Count, model.M);
        if (table.Count > 0)
        {
            Small.Copy(model.InputIn(variables), latest);
            table.Evaluate(variables, values);
        }
    }

    /// <summary>The facet in each spare row, or −1.</summary>
    public Span<int> Held { get; }

    /// <summary>The multiplier of each of those.</summary>
    public Span<double> Multipliers => rows.Multipliers[FirstRow..];

    public bool ArePassed => Highest > NearlyKept;

    private double Highest => values.IsEmpty ? double.NegativeInfinity : values[Spans.IndexOfMax(values)];

    private int FirstRow => rows.Count - Held.Length;

    /// <summary>One per input and one for the level can be at work, while another comes in.</summary>
    public static int RowCount(FilterModel model) => model.Tables.Facets.Count > 0 ? model.M + 2 : 0;

    public static int Length(FilterModel model) => model.Tables.Facets.Count + model.M;

    /// <summary>As <see cref="ActiveSet.Project"/>, for a step from some input. Returns the level.</summary>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Project(ReadOnlySpan<double> input, ReadOnlySpan<double> inverse, Span<double> step)
    {
        Span<double> free = stackalloc double[step.Length];
        Small.Copy(step, free);
        Held.Fill(-1);
        double level = 0;
        for (int pass = 0; pass < MostPasses; pass++)
        {
            Small.Copy(free, step);
            ProjectAt(level, input, inverse, step);
            if (table.Count == 0)
            {
                break;
            }

            MoveTo(input, step);
            double least = LeastLevel();
            bool mustRise = least > level + NearlyKept;
            level = mustRise ? least : level;
            if (!TakeInWorst(level) && !mustRise)
            {
                break;
            }
        }

        return level;
    }

    /// <summary>The same with only the facets that are held, at a given level.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void ProjectAt(double level, ReadOnlySpan<double> input, ReadOnlySpan<double> inverse, Span<double> step)
    {
        for (int k = 0; k < Held.Length; k++)
        {
            WriteRow(FirstRow + k, Held[k], level, input);
        }

        ActiveSet.Project(rows, inverse, step, Held.Length);
    }

    /// <summary>Whether every limit can still be kept after the latest projection. It may be asked only once.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool KeepLimits(double tolerance)
    {
        Spans.AddScaled(-1, table.Reserves, values);
        return Highest <= tolerance;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WriteRow(int row, int facet, double level, ReadOnlySpan<double> input)
    {
        if (facet < 0)
        {
            rows.Values[row] = double.NegativeInfinity;
            return;
        }

        Span<double> slopes = rows.Slopes(row);
        Small.Copy(model.InputIn(table.Facets[facet].Slopes), slopes);
        double value = values[facet] - level;
        for (int j = 0; j < slopes.Length; j++)
        {
            value += slopes[j] * (input[j] - latest[j]);
        }

        double squaredEffect = model.SquaredEffect(slopes);
        rows.Softness[row] = FilterConstraint.UsualSoftness + SoftnessPerEffect * squaredEffect;
        rows.Values[row] = Rows.Bounded(value, squaredEffect, rows.Softness[row]);
    }

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void MoveTo(ReadOnlySpan<double> input, ReadOnlySpan<double> step)
    {
        Span<double> change = stackalloc double[step.Length];
        for (int j = 0; j < change.Length; j++)
        {
            double moved = input[j] + step[j];
            change[j] = moved - latest[j];
            latest[j] = moved;
        }

        Spans.AddRows(change, table.Slopes.AsSpan(model.Formulas.FirstInput * table.Count), table.Count, values);
    }

    // No input lowers the mean of the facets that are at work, weighted by their multipliers. So none reaches a lower level.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double LeastLevel()
    {
        double sum = 0;
        double weights = 0;
        for (int k = 0; k < Held.Length; k++)
        {
            sum += Multipliers[k] > 0 ? Multipliers[k] * values[Held[k]] : 0;
            weights += Multipliers[k];
        }

        return weights > 0 ? sum / weights : 0;
    }

    // Puts the worst facet into an idle row, if it is above the level and not yet held. Returns whether it did.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool TakeInWorst(double level)
    {
        int worst = Spans.IndexOfMax(values);
        int idle = -1;
        bool isHeld = false;
        for (int k = 0; k < Held.Length; k++)
        {
            idle = idle < 0 && Multipliers[k] == 0 ? k : idle;
            isHeld |= Held[k] == worst;
        }

        if (!(values[worst] > level + NearlyKept) || idle < 0 || isHeld)
        {
            return false;
        }

        Held[idle] = worst;
        return true;
    }
}
