using System.Runtime.CompilerServices;
using RkhsPi.Problems;

namespace RkhsPi.Feedback;

/// <summary>What a solve has chosen for a <see cref="Chain"/>.</summary>
/// <param name="Design">That for its law's problem.</param>
/// <param name="Rule">How the model is integrated.</param>
/// <param name="Noise">The estimator's process noise.</param>
/// <param name="Band">How far from its set-point each state may stay in a run that has arrived.</param>
internal sealed record ChainTables(LawDesign Design, StepRule Rule, ProcessNoise Noise, double[] Band);

/// <summary>
/// What a controller with memory has besides its law: an estimator, a prediction over the delay, and the last input. It is
/// immutable, and a <see cref="RunningController"/> holds the memory.
/// </summary>
/// <param name="Model">The plant as the user described it.</param>
/// <param name="Law">The controller of the <see cref="LawProblem"/>.</param>
/// <param name="Tables">The solve's choices.</param>
internal sealed record Chain(EstimatorModel Model, Controller Law, ChainTables Tables)
{

    public Plant Plant => Model.Plant;

    public double SampleTime { get; } = Model.Plant.SampleTime!.Value;

    /// <summary>The inputs whose rates the law gives.</summary>
    public int[] Rated { get; } = InputRates.Of(Model.Plant.Problem);

    /// <summary>The whole samples of the delay, and the time that is left of it.</summary>
    public (int Samples, double Remainder) Delay { get; } = Split(Model.Plant.Problem.Delay, Model.Plant.SampleTime!.Value);

    public static (int Samples, double Remainder) Split(double delay, double period)
    {
        int samples = (int)Math.Floor(delay / period + MachineChecks.WholeSlack);
        double rest = delay - samples * period;
        return (samples, rest > MachineChecks.WholeSlack * period ? rest : 0);
    }

    /// <summary>The law in the user's own terms.</summary>
    /// <param name="state">The state.</param>
    /// <param name="parameters">The first parameters. The others have their nominal values.</param>
    /// <param name="input">On entry it is the last input, where that is <see cref="Rated"/>.</param>
    /// <param name="gradient">The gradient of the cost to go, or nothing.</param>
    /// <param name="value">The cost to go.</param>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ControlStatus Evaluate(
        ReadOnlySpan<double> state, ReadOnlySpan<double> parameters, Span<double> input, Span<double> gradient, out double value)
    {
        int n = Plant.N;
        Span<double> all = stackalloc double[Plant.Parameters.Length];
        Span<double> extended = stackalloc double[n + Rated.Length];
        Span<double> slopes = stackalloc double[gradient.IsEmpty ? 0 : extended.Length];
        Plant.Parameters.CopyTo(all);
        parameters.CopyTo(all);
        state.CopyTo(extended);
        for (int k = 0; k < Rated.Length; k++)
        {
            int j = Rated[k];
            extended[n + k] =
                double.IsFinite(input[j]) ? Math.Clamp(input[j], Plant.Law.Lower[j], Plant.Law.Upper[j]) : Plant.Law.Holding[j];
        }

        ControlStatus status = Law.PolicyLaw!.Evaluate(extended, all, input, slopes, out value);
        slopes[..gradient.Length].CopyTo(gradient);
        bool isHeldBack = false;
        for (int j = 0; j < input.Length; j++)
        {
            isHeldBack |= input[j] <= Law.Plant.Law.Lower[j] || input[j] >= Law.Plant.Law.Upper[j];
        }

        for (int k = 0; k < Rated.Length; k++)
        {
            input[Rated[k]] = extended[n + k] + SampleTime * input[Rated[k]];
        }

        isHeldBack |= Plant.Law.Clip(input);
        return status switch
        {
            ControlStatus.OutsideDomain when IsInDomain(extended[..n]) => isHeldBack ? ControlStatus.Saturated : ControlStatus.Ok,
            ControlStatus.BeyondStateLimit when !IsBeyondLimit(extended[..n], all) => ControlStatus.CannotKeepLimits,
            _ => status,
        };
    }

    /// <summary>Compiles the paths that a state at the set-point does not take.</summary>
    public void WarmUp()
    {
        Law.WarmUp();
        IsInDomain(Plant.Setpoint);
        IsBeyondLimit(Plant.Setpoint, Plant.Parameters);
    }

    // The law's own domain also bounds the last input.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool IsInDomain(ReadOnlySpan<double> state)
    {
        Span<double> offset = stackalloc double[state.Length];
        Plant.Offset(state, offset);
        return Plant.DistanceOutside(offset) == 0;
    }

    // The law's own limits are drawn in.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool IsBeyondLimit(ReadOnlySpan<double> state, ReadOnlySpan<double> parameters)
    {
        LimitFormulas limits = Plant.Limits.Formulas;
        Span<double> point = stackalloc double[limits.VariableCount];
        Span<double> values = stackalloc double[limits.All.Length];
        state.CopyTo(point);
        parameters.CopyTo(point[state.Length..]);
        limits.Tape.Run(point, values);
        bool isBeyond = false;
        for (int k = 0; k < values.Length; k++)
        {
            isBeyond |= limits.All[k] is { Kind: LimitKind.State, IsImplied: false } && values[k] > 0;
        }

        return isBeyond;
    }
}
