using System.Runtime.CompilerServices;
using RkhsPi.Numerics;

namespace RkhsPi.Problems;

/// <summary>
/// A checked <see cref="ControlProblem"/> with its defaults filled in, at fixed values of its run-time parameters.
/// States and inputs are in the user's units.
/// </summary>
internal sealed class Plant
{
    /// <summary>The states of a rigid body in space. Plants with more are mostly discretized fields.</summary>
    public const int ManyStates = 12;

    private readonly Lazy<Linearization> linear;

    /// <summary>Checks a problem, and fixes its run-time parameters at their nominal values.</summary>
    public Plant(ControlProblem problem)
        : this(ProblemChecks.CheckStructure(problem), new Model(problem), NominalValues(problem))
    {
        ModelChecks.Check(this);
        Law = Equilibrium.InputLaw(this);
        Limits = new LimitSet(this, new LimitFormulas(this));
        ModelChecks.CheckLimits(this);
        Sensors = problem.NeedsChain ? new SensorSet(this) : null;
        if (Parameters.Length > 0)
        {
            Schedule = new SetpointSchedule(this);
            ModelChecks.CheckParameterRange(this);
        }
    }

    private Plant(Plant nominal, double[] parameters)
        : this(nominal.Problem, nominal.Model, parameters)
    {
        double[] holding = new double[M];
        Schedule = nominal.Schedule!;
        IsHeld = Schedule.Evaluate(parameters, new double[N], holding);
        Law = nominal.Law.WithHolding(holding);
        Limits = new LimitSet(this, nominal.Limits.Formulas);
        Sensors = nominal.Sensors;
    }

    private Plant(ControlProblem problem, Model model, double[] parameters)
    {
        Problem = problem;
        Model = model;
        Parameters = parameters;
        N = problem.StateCount;
        M = problem.InputCount;
        Setpoint = problem.Setpoint?.ToArray() ?? new double[N];
        problem.SetpointAt?.Invoke(parameters, Setpoint);
        Periodic = [.. Enumerable.Range(0, N).Select(problem.PeriodicStates.Contains)];
        Domain = AngleDomain.AboutSetpoint(problem.Domain, Setpoint, Periodic);
        HalfWidths = [.. Enumerable.Range(0, N).Select(i => (Domain.Upper[i] - Domain.Lower[i]) / 2)];
        LowerOffsets = [.. Setpoint.Select((at, i) => Domain.Lower[i] - at)];
        UpperOffsets = [.. Setpoint.Select((at, i) => Domain.Upper[i] - at)];
        CrossWeight = problem.CrossWeight?.Cast<double>().Select(weight => model.CostScale * weight).ToArray();
        linear = new(() => new Linearization(this));

        // The constructors that call this one find the holding input, from which the limits are measured.
        Law = null!;
        Limits = null!;
    }

    public ControlProblem Problem { get; }

    public Model Model { get; }

    /// <summary>The number of states.</summary>
    public int N { get; }

    /// <summary>The number of inputs.</summary>
    public int M { get; }

    /// <summary>Whether the plant has so many states that runs and searches must be fewer and coarser.</summary>
    public bool HasManyStates => N > ManyStates;

    /// <summary>The values of the run-time parameters.</summary>
    public double[] Parameters { get; }

    /// <summary>The set-point and its input at any values of the run-time parameters, if there are some.</summary>
    public SetpointSchedule? Schedule { get; }

    public double[] Setpoint { get; }

    /// <summary>Whether the holding input holds the set-point within its limits, at these parameters.</summary>
    public bool IsHeld { get; } = true;

    /// <summary>The problem's domain, with each angle's range moved to within π of its set-point.</summary>
    public Box Domain { get; }

    /// <summary>Half the width of the domain per state: the natural unit of that state.</summary>
    public double[] HalfWidths { get; }

    /// <summary>The domain's corners as distances from the set-point.</summary>
    public double[] LowerOffsets { get; }

    public double[] UpperOffsets { get; }

    public bool[] Periodic { get; }

    /// <summary>Whether every state is its own distance from the set-point.</summary>
    public bool IsCentered => !Periodic.Contains(true) && Spans.MaxAbs(Setpoint) == 0;

    public InputLaw Law { get; }

    public LimitSet Limits { get; }

    /// <summary>The sensors, if the problem <see cref="ControlProblem.NeedsChain"/>.</summary>
    public SensorSet? Sensors { get; }

    /// <summary>The cost's matrix N row by row, if it has one.</summary>
    public double[]? CrossWeight { get; }

    public double? SampleTime => Problem.SampleTime;

    /// <summary>Whether the model is a map, whose rates and cost are held from sample to sample.</summary>
    public bool IsMap => Model.Map is not null;

    public Linearization Linear => linear.Value;

    /// <summary>Plants that <see cref="At"/> hands out again, so that their Riccati equations are solved once.</summary>
    public Plant[] Prepared { get; set; } = [];

    /// <summary>
    /// What in this problem the value method cannot serve, as a message names it. Null if there is nothing.
    /// </summary>
    public string? BeyondHjb
    {
        get
        {
            if (Parameters.Length > 0)
            {
                return "run-time parameters";
            }

            if (Limits.Any)
            {
                return Problem.FormulaLimits.Count > 0 ? "limits on formulas" : "state limits";
            }

            if (SampleTime is not null)
            {
                return "a sample time";
            }

            if (!Model.HasInputMatrix)
            {
                bool isFormulas = Problem.Formulas is not null;
                return isFormulas ? "dynamics that are not affine in the inputs" : "a plant given as Dynamics";
            }

            return null;
        }
    }

    /// <summary>
    /// The same plant at other values of its run-time parameters, with its own set-point, input and LQR law.
    /// </summary>
    public Plant At(ReadOnlySpan<double> parameters)
    {
        foreach (Plant prepared in Prepared)
        {
            if (parameters.SequenceEqual(prepared.Parameters))
            {
                return prepared;
            }
        }

        return parameters.SequenceEqual(Parameters) ? this : new Plant(this, parameters.ToArray());
    }

    /// <summary>
    /// Writes f(x). It needs <see cref="Model.HasInputMatrix"/>, as do the other members that speak of g.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Drift(ReadOnlySpan<double> state, Span<double> result) => Model.Drift(state, result);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void InputMatrix(ReadOnlySpan<double> state, Span<double> result) => Model.InputMatrix(state, result);

    /// <summary>Adds g u to a rate.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddInputs(ReadOnlySpan<double> g, ReadOnlySpan<double> input, Span<double> rate) =>
        Model.AddInputs(g, input, rate);

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public double StateCost(ReadOnlySpan<double> state) => Model.StateCost(state, Parameters);

    /// <summary>The part of the running cost that depends on the input. The state's angles must be wrapped.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double InputCost(ReadOnlySpan<double> state, ReadOnlySpan<double> input)
    {
        double cost = Law.Cost(input);
        for (int j = 0; CrossWeight is not null && j < M; j++)
        {
            cost += CrossSlope(state, j) * (input[j] - Law.Holding[j]);
        }

        return cost;
    }

    /// <summary>The distance from the set-point, with angles wrapped.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Offset(ReadOnlySpan<double> state, Span<double> offset)
    {
        for (int i = 0; i < N; i++)
        {
            double distance = state[i] - Setpoint[i];
            offset[i] = Periodic[i] ? Angle.Wrap(distance) : distance;
        }
    }

    /// <summary>
    /// How far outside the domain a distance from the set-point lies, in half-widths. It is zero inside.
    /// </summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double DistanceOutside(ReadOnlySpan<double> offset)
    {
        double distance = 0;
        for (int i = 0; i < N; i++)
        {
            if (!(offset[i] >= LowerOffsets[i] && offset[i] <= UpperOffsets[i]))
            {
                double beyond = Math.Max(LowerOffsets[i] - offset[i], offset[i] - UpperOffsets[i]);
                distance = Math.Max(distance, beyond / HalfWidths[i]);
            }
        }

        return distance;
    }

    /// <summary>The distances of a list of states.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double[] Offsets(ReadOnlySpan<double> states)
    {
        double[] offsets = GC.AllocateUninitializedArray<double>(states.Length);
        for (int row = 0; row < offsets.Length; row += N)
        {
            Offset(states.Slice(row, N), offsets.AsSpan(row, N));
        }

        return offsets;
    }

    /// <summary>Writes x' and returns the running cost. The model sees each angle within π of its set-point.</summary>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Rate(ReadOnlySpan<double> state, ReadOnlySpan<double> input, Span<double> rate)
    {
        Span<double> x = stackalloc double[N];
        WrapState(state, x);
        Model.Rate(x, input, Parameters, rate);
        return StateCost(x) + InputCost(x, input);
    }

    /// <summary>
    /// Writes the input that is optimal for a gradient of the value function, and returns whether it is saturated.
    /// </summary>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool OptimalInput(ReadOnlySpan<double> state, ReadOnlySpan<double> gradient, Span<double> input)
    {
        Span<double> x = stackalloc double[N];
        Span<double> g = stackalloc double[N * M];
        WrapState(state, x);
        InputMatrix(x, g);
        return OptimalInputFor(x, g, gradient, input);
    }

    /// <summary>
    /// As <see cref="OptimalInput"/>, for a state with wrapped angles and its input matrix. If gᵀ∇v is not finite, the
    /// input is NaN.
    /// </summary>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool OptimalInputFor(
        ReadOnlySpan<double> state, ReadOnlySpan<double> g, ReadOnlySpan<double> gradient, Span<double> input)
    {
        Span<double> slope = stackalloc double[M];
        for (int j = 0; j < M; j++)
        {
            double sum = CrossWeight is null ? 0 : CrossSlope(state, j);
            for (int i = 0; i < N; i++)
            {
                sum += g[i * M + j] * gradient[i];
            }

            slope[j] = double.IsFinite(sum) ? sum : double.NaN;
        }

        return Law.Minimize(slope, input);
    }

    /// <summary>The same state, with each angle within π of its set-point.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void WrapState(ReadOnlySpan<double> state, Span<double> wrapped)
    {
        for (int i = 0; i < N; i++)
        {
            wrapped[i] = Periodic[i] ? Setpoint[i] + Angle.Wrap(state[i] - Setpoint[i]) : state[i];
        }
    }

    /// <summary>A state as a message shows it, with any run-time parameters: "x1 = 0.5, x2 = -1 (mass = 2)".</summary>
    public string Describe(ReadOnlySpan<double> state)
    {
        const int Shown = 8;
        string states = Pairs(Problem.StateNames.Take(Shown), state.ToArray()) + (N > Shown ? ", ..." : "");
        return Parameters.Length == 0 ? states : $"{states} ({DescribeParameters()})";
    }

    public string DescribeParameters() =>
        Pairs(Problem.RuntimeParameters.Select(parameter => parameter.Name), Parameters);

    private static string Pairs(IEnumerable<string> names, double[] values) =>
        string.Join(", ", names.Zip(values, (name, value) => Invariant($"{name} = {value:G5}")));

    private static double[] NominalValues(ControlProblem problem) =>
        [.. problem.RuntimeParameters.Select(parameter => parameter.Value)];

    // Entry j of 2Nᵀ(x − x₀).
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private double CrossSlope(ReadOnlySpan<double> state, int j)
    {
        double sum = 0;
        for (int i = 0; i < N; i++)
        {
            sum += CrossWeight![i * M + j] * (state[i] - Setpoint[i]);
        }

        return 2 * sum;
    }
}
