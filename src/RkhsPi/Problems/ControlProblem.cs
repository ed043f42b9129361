using System.Diagnostics.CodeAnalysis;
using RkhsPi.Problems;

namespace RkhsPi;

/// <summary>
/// A plant with the cost ∫ h(x) + (u − u₀)ᵀ R (u − u₀) dt over infinite time, where u₀ holds the plant at its
/// set-point. Give the plant as <see cref="Drift"/> and <see cref="InputMatrix"/> for x' = f(x) + g(x) u, or else as
/// <see cref="Dynamics"/>. A problem is immutable. It is checked at first use, or by <see cref="Validate"/>.
/// </summary>
public sealed class ControlProblem
{
    /// <summary>The most states that a problem may have.</summary>
    internal const int MaxStates = 200;

    /// <summary>The most inputs that a problem may have.</summary>
    internal const int MaxInputs = 32;

    /// <summary>The most run-time parameters that a problem may have.</summary>
    internal const int MaxParameters = 12;

    /// <summary>The most formula limits that a problem may have.</summary>
    internal const int MaxFormulaLimits = 100;

    /// <summary>The most sensors that a problem may have.</summary>
    internal const int MaxSensors = 200;

    /// <summary>The longest delay, in samples.</summary>
    internal const int MaxDelaySamples = 1000;

    private readonly Lazy<Plant> plant;

    /// <summary>Creates a problem, to be filled in by an object initializer.</summary>
    public ControlProblem() => plant = new(() => new Plant(this));

    /// <summary>Creates a problem that still lacks its model.</summary>
    [SetsRequiredMembers]
    internal ControlProblem(ProblemSettings settings)
        : this()
    {
        Name = settings.Name;
        Domain = settings.Domain;
        InputWeight = settings.InputWeight;
        CrossWeight = settings.CrossWeight;
        Setpoint = settings.Setpoint;
        HoldingInput = settings.HoldingInput;
        InputLimits = settings.InputLimits;
        StateLimits = settings.StateLimits;
        FormulaLimits = settings.FormulaLimits;
        SampleTime = settings.SampleTime;
        RuntimeParameters = settings.RuntimeParameters;
        PeriodicStates = settings.PeriodicStates;
        Sensors = settings.Sensors;
        Delay = settings.Delay;
        RateLimits = settings.RateLimits;
        RateWeight = settings.RateWeight;
        Role = settings.Role;
    }

    /// <summary>The states from which the controller must work. The set-point may lie on its boundary.</summary>
    public required Box Domain { get; init; }

    /// <summary>The drift f(x), one entry per state.</summary>
    /// <exception cref="InvalidOperationException">
    /// It is read, but the plant has only <see cref="Dynamics"/>.
    /// </exception>
    public StateFunction Drift
    {
        get => GivenDrift ?? throw NotGiven(nameof(Drift), nameof(Dynamics));
        init => GivenDrift = value;
    }

    /// <summary>
    /// The input matrix g(x): the effect of input j on state i is entry i × <see cref="InputCount"/> + j.
    /// </summary>
    /// <exception cref="InvalidOperationException">
    /// It is read, but the plant has only <see cref="Dynamics"/>.
    /// </exception>
    public StateFunction InputMatrix
    {
        get => GivenInputMatrix ?? throw NotGiven(nameof(InputMatrix), nameof(Dynamics));
        init => GivenInputMatrix = value;
    }

    /// <summary>The plant x' = F(x, u, p), which need not be affine in the inputs.</summary>
    public DynamicsFunction? Dynamics { get; init; }

    /// <summary>
    /// A plant in discrete time: it writes the state at the next sample. It needs <see cref="SampleTime"/>, and the cost is
    /// then the plain sum over the samples.
    /// </summary>
    public DynamicsFunction? Next { get; init; }

    /// <summary>The state cost h(x): never negative, and zero at the set-point.</summary>
    /// <exception cref="InvalidOperationException">
    /// It is read, but the cost has only <see cref="StateCostAt"/>.
    /// </exception>
    public ScalarStateFunction StateCost
    {
        get => GivenStateCost ?? throw NotGiven(nameof(StateCost), nameof(StateCostAt));
        init => GivenStateCost = value;
    }

    /// <summary>Takes the place of <see cref="StateCost"/> where the cost depends on the run-time parameters.</summary>
    public CostFunction? StateCostAt { get; init; }

    /// <summary>The symmetric positive definite matrix R. Its size is the number of inputs.</summary>
    public required double[,] InputWeight { get => (double[,])field.Clone(); init => field = (double[,])value.Clone(); }

    /// <summary>
    /// The matrix N, with a row per state and a column per input. It adds 2 (x − x₀)ᵀ N (u − u₀) to the cost.
    /// </summary>
    public double[,]? CrossWeight { get => (double[,]?)field?.Clone(); init => field = (double[,]?)value?.Clone(); }

    /// <summary>The equilibrium x₀ to hold. The default is the origin.</summary>
    public IReadOnlyList<double>? Setpoint { get; init => field = value is null ? null : [.. value]; }

    /// <summary>
    /// Takes the place of <see cref="Setpoint"/> where the set-point depends on the run-time parameters.
    /// </summary>
    public SetpointFunction? SetpointAt { get; init; }

    /// <summary>
    /// The input u₀ that holds the set-point. By default it is solved for, as is any entry that is NaN.
    /// </summary>
    public IReadOnlyList<double>? HoldingInput { get; init => field = value is null ? null : [.. value]; }

    /// <summary>The range of each input. The default is no limit.</summary>
    public Box? InputLimits { get; init; }

    /// <summary>The range that each state must stay in, with infinite bounds where it has no limit.</summary>
    public Box? StateLimits { get; init; }

    /// <summary>
    /// Limits on formulas, and limits whose ends move with the run-time parameters. The formulas use
    /// <see cref="StateNames"/>, <see cref="InputNames"/> and the names of those parameters.
    /// </summary>
    public IReadOnlyList<FormulaLimit> FormulaLimits { get; init => field = [.. value]; } = [];

    /// <summary>The time for which each input is held. The default is continuous feedback.</summary>
    public double? SampleTime { get; init; }

    /// <summary>What is measured, in the order of the readings. By default every state is measured exactly.</summary>
    public IReadOnlyList<Sensor> Sensors { get; init => field = [.. value]; } = [];

    /// <summary>The time from a measurement until its input acts. It needs <see cref="SampleTime"/>.</summary>
    public double Delay { get; init; }

    /// <summary>The range of each input's change per unit of time. It needs <see cref="SampleTime"/>.</summary>
    public Box? RateLimits { get; init; }

    /// <summary>
    /// The positive semidefinite matrix W. It adds rᵀ W r to the cost, where r is the input's change from one sample to
    /// the next over <see cref="SampleTime"/>.
    /// </summary>
    public double[,]? RateWeight { get => (double[,]?)field?.Clone(); init => field = (double[,]?)value?.Clone(); }

    /// <summary>The parameters whose values the controller takes with each call, and then those that it estimates.</summary>
    public IReadOnlyList<RuntimeParameter> RuntimeParameters { get; init => field = [.. value]; } = [];

    /// <summary>The indices of the angle states, whose distance from the set-point is wrapped into (−π, π].</summary>
    public IReadOnlyList<int> PeriodicStates { get; init => field = [.. value]; } = [];

    /// <summary>A title for reports.</summary>
    public string Name { get; init; } = "";

    /// <summary>The names of the states. The default is x1, x2 and so on.</summary>
    public IReadOnlyList<string> StateNames { get => field ?? Numbered("x", StateCount); init => field = [.. value]; }

    /// <summary>The names of the inputs. The default is u1, u2 and so on.</summary>
    public IReadOnlyList<string> InputNames { get => field ?? Numbered("u", InputCount); init => field = [.. value]; }

    /// <summary>Lets the solver call the model's functions from several threads at once, which is faster.</summary>
    public bool IsThreadSafe { get; init; }

    /// <summary>The number of states.</summary>
    public int StateCount => Domain.Dimension;

    /// <summary>The number of inputs.</summary>
    public int InputCount => InputWeight.GetLength(0);

    /// <summary>How many of the run-time parameters the controller is told.</summary>
    internal int GivenCount => RuntimeParameters.Count(parameter => !parameter.IsUncertain);

    /// <summary>Whether the controller must estimate anything.</summary>
    internal bool NeedsEstimator => Sensors.Count > 0 || GivenCount < RuntimeParameters.Count;

    /// <summary>Whether the controller has stages besides its law, and so a memory.</summary>
    internal bool NeedsChain => NeedsEstimator || Delay > 0 || RateLimits is not null || RateWeight is not null;

    /// <summary>It is null unless this is a <see cref="LawProblem"/>.</summary>
    internal LawRole? Role { get; init; }

    internal StateFunction? GivenDrift { get; init; }

    internal StateFunction? GivenInputMatrix { get; init; }

    internal ScalarStateFunction? GivenStateCost { get; init; }

    /// <summary>The formulas behind the functions, if the model came from a file.</summary>
    internal FormulaModel? Formulas { get; init; }

    /// <summary>The checked problem, in the form that the algorithms use.</summary>
    internal Plant Plant => plant.Value;

    /// <summary>Checks the sizes, R, the set-point, and the model at sample states of the domain.</summary>
    /// <exception cref="ProblemException">The problem is malformed. The message names the cause.</exception>
    public void Validate() => _ = Plant;

    /// <summary>The linearisation at the set-point, with its LQR law.</summary>
    /// <exception cref="ProblemException">
    /// The problem is malformed, or its linearisation is not stabilizable or not detectable.
    /// </exception>
    public Linearization Linearize() => Plant.Linear;

    /// <summary>
    /// The equilibrium at which the other states have their values from <see cref="Setpoint"/>. Those of the given states
    /// are only first guesses there. Any run-time parameters have their nominal values.
    /// </summary>
    /// <exception cref="ProblemException">The problem is malformed, or no equilibrium was found.</exception>
    public double[] FindSetpoint(params int[] freeStates)
    {
        ArgumentNullException.ThrowIfNull(freeStates);
        Array.ForEach(freeStates, index => Support.Guard.InRange(index, 0, StateCount - 1, "The index of a free state"));
        return new EquilibriumSearch(ProblemChecks.CheckStructure(this)).WithFree(freeStates)[..StateCount];
    }

    private static string[] Numbered(string stem, int count) =>
        [.. Enumerable.Range(1, count).Select(i => Invariant($"{stem}{i}"))];

    private static InvalidOperationException NotGiven(string missing, string given) =>
        new($"This problem has no {missing}. Use {given}.");
}
