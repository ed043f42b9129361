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
        state.CopyTo(variables);
        parameters.CopyTo(variables[state.Length..]);
        input.CopyTo(model.InputIn(variables));
        model.Watch.Run(variables, values);
        bool isBeyond = !Small.AllAtMost(values[model.Count..], 0);
        ControlStatus status = ControlStatus.Ok;
        if (!Small.AllAtMost(values[..model.Count], 0))
        {
            status = Correct(variables, values, holding, input);
            model.InputIn(variables).CopyTo(input);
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
        rows.AllSlopes.Clear();
        rows.Softness.Clear();
        offsets.Fill(-1);
        reserves.Clear();
        bool hasAlarm = !Small.AllAtMost(values[Direct..model.Count], 0);
        bool mustBrake = hasAlarm && Foresee(variables, values, holding, rows, offsets, reserves);
        if (!wasOutside && !mustBrake && Small.AllAtMost(values[..Direct], 0))
        {
            return ControlStatus.Ok;
        }

        Projection projection = new(model, variables, values, rows, offsets);
        projection.Solve(wanted);
        bool areKept = true;
        for (int k = model.Formulas.HardCount; k < model.Count; k++)
        {
            areKept &= projection.ValueOf(k) - model.Tables.Constraints[k].Margin - reserves[k] <= Limit.Tolerance;
        }

        InputSet.DrawIn(model, variables, holding, values);
        return areKept ? ControlStatus.Saturated : ControlStatus.CannotKeepLimits;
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
        Span<double> reserves)
    {
        RollOut rollOut = new(model, variables, stackalloc double[RollOut.Length(model)]);
        PeakTangent tangent = new(stackalloc double[PeakTangent.Length(model.M)]);
        Span<double> input = model.InputIn(variables);
        Span<double> brake = stackalloc double[model.M];
        Span<double> guess = stackalloc double[model.M];
        input.CopyTo(guess);
        bool mustBrake = false;
        for (int k = Direct; k < model.Count; k++)
        {
            if (!(values[k] > 0 && new BrakingForecast(model, rollOut, holding, k).Find(tangent, brake)))
            {
                continue;
            }

            ReadOnlySpan<double> slopes = tangent.ByInput;
            slopes.CopyTo(rows.Slopes(k));
            offsets[k - Direct] = tangent.Demand(brake) - Small.Dot(slopes, input);
            reserves[k] = (1 - 1 / BrakingForecast.BrakingShare) * Small.Dot(brake, tangent.ByBrake);
            double excess = offsets[k - Direct] + Small.Dot(slopes, guess);
            mustBrake |= excess > 0;

            Small.AddScaled(1, holding, brake);
            double effect = Small.Dot(slopes, guess) - Small.Dot(slopes, brake);
            Small.Blend(excess > 0 && effect > 0 ? Math.Min(excess / effect, 1) : 0, brake, guess);
        }

        if (mustBrake && model.IsCurved)
        {
            guess.CopyTo(input);
            model.Watch.Run(variables, values);
        }

        return mustBrake;
    }
}
