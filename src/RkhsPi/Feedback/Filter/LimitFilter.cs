using System.Runtime.CompilerServices;
using RkhsPi.Numerics;
using RkhsPi.Problems;

namespace RkhsPi.Feedback;

/// <summary>
/// A controller's last stage. It changes the law's input as little as it can so that the limits hold. The limits on the
/// inputs alone are hard, and the others are passed least if they cannot all be kept. While no limit is near, it only
/// evaluates <see cref="FilterFormulas.Watch"/>. native/src/rkhspi_filter.h is the same in C.
/// </summary>
internal sealed class LimitFilter(FilterModel model)
{
    // From further beyond a limit on the inputs, a tangent is a poor guide, so the search begins inside.
    private const double FarOutside = 0.4;

    // In usual sizes of the input. From 0.02 to 0.3, random linear plants lost equally few starts.
    private const double LongMove = 0.2;

    // A row with braking is softer by this share of its squared effect. So it gives way to the others, since its limit is
    // still some way off and it has a reserve.
    private const double LeastBrakingSoftness = 0.01;

    // No forecast is surer than one of this rise, as a share of the limit's distance.
    private const double LeastRise = 1;

    private int Direct => model.Formulas.DirectCount;

    /// <summary>
    /// Returns <see cref="ControlStatus.BeyondStateLimit"/> for a state beyond a formula limit, or else
    /// <see cref="ControlStatus.CannotKeepLimits"/>, or <see cref="ControlStatus.Saturated"/> if it changed the input.
    /// </summary>
    /// <param name="state">A finite state.</param>
    /// <param name="parameters">The run-time parameters.</param>
    /// <param name="holding">The holding input at those.</param>
    /// <param name="input">A finite input within the inputs' fixed ranges.</param>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ControlStatus Apply(
        ReadOnlySpan<double> state, ReadOnlySpan<double> parameters, ReadOnlySpan<double> holding, Span<double> input)
    {
        Span<double> variables = stackalloc double[model.Formulas.VariableCount];
        Span<double> values = stackalloc double[model.Watch.OutputCount];
        Small.Copy(state, variables);
        Small.Copy(parameters, variables[state.Length..]);
        Small.Copy(input, model.InputIn(variables));
        model.Watch.Run(variables, values);
        bool isBeyond = !Small.AllAtMost(values[model.Count..], 0);
        ControlStatus status = ControlStatus.Ok;
        if (!Small.AllAtMost(values[..model.Count], 0) || model.Tables.Facets.IsNear(variables))
        {
            status = Correct(variables, values, holding, input);
            Small.Copy(model.InputIn(variables), input);
        }

        return isBeyond ? ControlStatus.BeyondStateLimit : status;
    }

    /// <summary>Compiles the paths that a state far from the limits does not take.</summary>
    public static void Compile()
    {
        WarmUp.Compile(typeof(LimitFilter));
        WarmUp.Compile(typeof(Projection));
        WarmUp.Compile(typeof(ActiveSet));
        WarmUp.Compile(typeof(Rows));
        WarmUp.Compile(typeof(InputSet));
        WarmUp.Compile(typeof(FacetTable));
        WarmUp.Compile(typeof(FacetRows));
        WarmUp.Compile(typeof(BrakingForecast));
        WarmUp.Compile(typeof(PeakTangent));
        WarmUp.Compile(typeof(RollOut));
        WarmUp.Compile(typeof(FilterModel));
        WarmUp.Compile(typeof(Small));
    }

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization | MethodImplOptions.NoInlining)]
    private ControlStatus Correct(
        Span<double> variables, Span<double> values, ReadOnlySpan<double> holding, ReadOnlySpan<double> wanted)
    {
        bool wasOutside = !Small.AllAtMost(values[..model.Formulas.HardCount], FarOutside);
        if (wasOutside)
        {
            InputSet.DrawIn(model, variables, holding, values);
            model.Watch.Run(variables, values);
        }

        int rowCount = Projection.RowCount(model);
        Rows rows = new(stackalloc double[Rows.Length(rowCount, model.M)], rowCount, model.M);
        Span<double> offsets = stackalloc double[model.Count - Direct];
        Span<double> reserves = stackalloc double[model.Count];
        Span<double> rises = stackalloc double[model.Count];
        rows.AllSlopes.Clear();
        rows.Softness.Clear();
        offsets.Fill(-1);
        reserves.Clear();
        rises.Clear();
        bool hasAlarm = !Small.AllAtMost(values[Direct..model.Count], 0);
        bool mustBrake = hasAlarm && Foresee(variables, values, holding, rows, offsets, reserves, rises);
        Span<int> held = stackalloc int[FacetRows.RowCount(model)];
        Span<double> memory = stackalloc double[FacetRows.Length(model.Tables.Facets.Count, model.M)];
        FacetRows facets = new(model, variables, rows, memory, held);
        if (!wasOutside && !mustBrake && !facets.ArePassed && Small.AllAtMost(values[..Direct], 0))
        {
            return ControlStatus.Ok;
        }

        Projection projection = new(model, variables, values, rows, offsets, facets);
        projection.Solve(wanted);
        if (hasAlarm && NeedsSecondLook(model.InputIn(variables), wanted, values))
        {
            Foresee(variables, values, holding, rows, offsets, reserves, rises);
            projection.Solve(wanted);
        }

        bool areKept = facets.KeepLimits(Limit.Tolerance);
        for (int k = model.Formulas.HardCount; k < model.Count; k++)
        {
            areKept &= projection.ValueOf(k) - model.Tables.Constraints[k].Margin - reserves[k] <= Limit.Tolerance;
        }

        InputSet.DrawIn(model, variables, holding, values);
        return areKept ? ControlStatus.Saturated : ControlStatus.CannotKeepLimits;
    }

    // Braking for one limit can bring on a peak of another, which the tangent about the law's input does not show.
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool NeedsSecondLook(ReadOnlySpan<double> input, ReadOnlySpan<double> wanted, ReadOnlySpan<double> values)
    {
        int alarms = 0;
        foreach (double value in values[Direct..model.Count])
        {
            alarms += value > 0 ? 1 : 0;
        }

        Span<double> move = stackalloc double[model.M];
        Small.Copy(input, move);
        Small.AddScaled(-1, wanted, move);
        return alarms > 1 && model.LargestMove(move) > LongMove;
    }

    // Of two limits that cannot both be kept, neither is passed far to spare the other a little. But a forecast is the
    // less sure the further the limit has yet to rise, and gives way in proportion.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Soften(Rows rows, ReadOnlySpan<double> rises)
    {
        double perSquaredRise = 0;
        for (int k = Direct; k < model.Count; k++)
        {
            double own = model.Tables.Constraints[k].Softness + LeastBrakingSoftness * model.SquaredEffect(rows.Slopes(k));
            bool hasRow = rises[k] > 0 && double.IsFinite(own);
            perSquaredRise = hasRow ? Math.Max(perSquaredRise, own / (rises[k] * rises[k])) : perSquaredRise;
        }

        for (int k = Direct; k < model.Count; k++)
        {
            rows.Softness[k] = rises[k] > 0 ? perSquaredRise * rises[k] * rises[k] : rows.Softness[k];
        }
    }

    // Gives each constraint with braking that is near its row, and its reserve: what full braking would take off its peak.
    // Returns whether one is passed. Among curved limits, the input then moves toward the brake, as a first guess.
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Foresee(
        Span<double> variables,
        Span<double> values,
        ReadOnlySpan<double> holding,
        Rows rows,
        Span<double> offsets,
        Span<double> reserves,
        Span<double> rises)
    {
        RollOut rollOut = new(model, variables, stackalloc double[RollOut.Length(model)]);
        PeakTangent tangent = new(stackalloc double[PeakTangent.Length(model.M)]);
        Span<double> input = model.InputIn(variables);
        Span<double> brake = stackalloc double[model.M];
        Span<double> guess = stackalloc double[model.M];
        Small.Copy(input, guess);
        bool mustBrake = false;
        for (int k = Direct; k < model.Count; k++)
        {
            if (!(values[k] > 0 && new BrakingForecast(model, rollOut, holding, k).Find(tangent, brake)))
            {
                continue;
            }

            ReadOnlySpan<double> slopes = tangent.ByInput;
            Small.Copy(slopes, rows.Slopes(k));
            offsets[k - Direct] = tangent.Demand(brake) - Small.Dot(slopes, input);
            reserves[k] = (1 - 1 / BrakingForecast.BrakingShare) * Small.Dot(brake, tangent.ByBrake);
            rises[k] = double.MaxNumber(tangent.Rise, 0) + LeastRise;
            double excess = offsets[k - Direct] + Small.Dot(slopes, guess);
            mustBrake |= excess > 0;

            Small.AddScaled(1, holding, brake);
            double effect = Small.Dot(slopes, guess) - Small.Dot(slopes, brake);
            Small.Blend(excess > 0 && effect > 0 ? Math.Min(excess / effect, 1) : 0, brake, guess);
        }

        Soften(rows, rises);
        if (mustBrake && model.IsCurved)
        {
            Small.Copy(guess, input);
            model.Watch.Run(variables, values);
        }

        return mustBrake;
    }
}
