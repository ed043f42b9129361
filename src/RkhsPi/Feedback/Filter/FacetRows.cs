using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Feedback;

/// <summary>
/// Keeps a projection within a <see cref="FacetTable"/>. Only a few facets matter at a time, so the worst one is put into a
/// spare row until none is passed. If no input keeps them all, they are allowed the least level that can be reached.
/// That need not rise again at later samples, as it would if each facet gave way by itself.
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

    // How far each facet is above what the level allows, at the latest input.
    private readonly Span<double> values;
    private readonly Span<double> latest;
    private readonly ref double level;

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
        level = ref memory[table.Count + model.M];
        level = 0;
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

    public static int Length(int facets, int inputs) => facets + inputs + 1;

    /// <summary>As <see cref="ActiveSet.Project"/>, for a step from some input. Returns the level.</summary>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Project(ReadOnlySpan<double> input, ReadOnlySpan<double> inverse, Span<double> step)
    {
        if (table.Count == 0)
        {
            ActiveSet.Project(rows, inverse, step);
            return 0;
        }

        Span<double> free = stackalloc double[step.Length];
        Small.Copy(step, free);
        Held.Fill(-1);
        Multipliers.Clear();
        SetLevel(0);
        _ = TakeInWorst();
        for (int pass = 0; pass < MostPasses; pass++)
        {
            Small.Copy(free, step);
            ProjectOnHeld(0, input, inverse, step);
            MoveTo(input, step);
            bool hasRisen = RaiseLevel();
            if (!TakeInWorst() && !hasRisen)
            {
                break;
            }
        }

        return level;
    }

    /// <summary>The same with only the facets that are held, each drawn in by some amount.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void ProjectOnHeld(double drawnIn, ReadOnlySpan<double> input, ReadOnlySpan<double> inverse, Span<double> step)
    {
        for (int k = 0; k < Held.Length; k++)
        {
            WriteRow(FirstRow + k, Held[k], drawnIn, input);
        }

        ActiveSet.Project(rows, inverse, step, Held.Length);
    }

    /// <summary>Whether every limit can still be kept after the latest projection. No other may follow.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool KeepLimits(double tolerance)
    {
        if (level <= 1 && !ArePassed)
        {
            return true;
        }

        // The limits' excess is a facet's value less its reserve, the cushion, and Funnel × (1 − share).
        SetLevel(1);
        Spans.AddRows([0, -FacetTable.Funnel, FacetTable.Funnel], table.Allowances, table.Count, values);
        return Highest <= FacetTable.Cushion + tolerance;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void WriteRow(int row, int facet, double drawnIn, ReadOnlySpan<double> input)
    {
        if (facet < 0)
        {
            rows.Values[row] = double.NegativeInfinity;
            return;
        }

        Span<double> slopes = rows.Slopes(row);
        Small.Copy(model.InputIn(table.Facets[facet].Slopes), slopes);
        double value = values[facet] + drawnIn;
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

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void SetLevel(double to)
    {
        if (to == level)
        {
            return;
        }

        var (before, after) = (Allowance.Stages(level), Allowance.Stages(to));
        ReadOnlySpan<double> changes = [before.OfReserve - after.OfReserve, before.Common - after.Common, before.Shared - after.Shared];
        Spans.AddRows(changes, table.Allowances, table.Count, values);
        level = to;
    }

    // No input lowers the mean of the facets that are at work, weighted by their multipliers. So the level must allow that.
    // Returns whether it had to rise.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool RaiseLevel()
    {
        (double above, double reserve, double share, double weights) = (0, 0, 0, 0);
        for (int k = 0; k < Held.Length; k++)
        {
            if (Multipliers[k] > 0)
            {
                Allowance allowance = table.Facets[Held[k]].Allowance;
                above += Multipliers[k] * values[Held[k]];
                reserve += Multipliers[k] * allowance.Reserve;
                share += Multipliers[k] * allowance.Share;
                weights += Multipliers[k];
            }
        }

        if (!(above > NearlyKept * weights))
        {
            return false;
        }

        Allowance mean = new(reserve / weights, share / weights);
        SetLevel(mean.LevelFor(mean.At(level) + above / weights));
        return true;
    }

    // Puts the worst facet into an idle row, if it is above the level and not yet held. Returns whether it did.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool TakeInWorst()
    {
        int worst = Spans.IndexOfMax(values);
        int idle = -1;
        bool isHeld = false;
        for (int k = 0; k < Held.Length; k++)
        {
            idle = idle < 0 && Multipliers[k] == 0 ? k : idle;
            isHeld |= Held[k] == worst;
        }

        if (!(values[worst] > NearlyKept) || idle < 0 || isHeld)
        {
            return false;
        }

        Held[idle] = worst;
        return true;
    }
}
