using System.Runtime.CompilerServices;
using RkhsPi.Feedback;
using RkhsPi.Formulas;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi;

/// <summary>
/// A feedback law, in the user's own coordinates and units. Evaluating it allocates nothing, never throws on a state's
/// values, and always writes a finite input within the limits. It is immutable, and safe to share between threads as
/// long as the problem's functions are.
/// </summary>
public sealed partial class Controller
{
    internal Controller(Plant plant, ValueFunction function, LqrLaw lqr, TrainedRegion region)
        : this(plant, lqr, region) => ValueLaw = new ValueLaw(plant, function, lqr, region);

    internal Controller(Plant plant, PolicyTables tables, LqrLaw lqr, TrainedRegion region)
        : this(plant, lqr, region) => PolicyLaw = new PolicyLaw(plant, tables, lqr, region, Compute.VectorBits);

    internal Controller(Chain chain)
        : this(chain.Plant, chain.Law.Lqr, chain.Law.Region)
    {
        Chain = chain;
        SolvedWith = chain.Law.SolvedWith;
        Record = chain.Law.Record;
    }

    private Controller(Plant plant, LqrLaw lqr, TrainedRegion region)
    {
        Plant = plant;
        Lqr = lqr;
        Region = region;
    }

    /// <summary>The problem that this controller solves.</summary>
    public ControlProblem Problem => Plant.Problem;

    /// <summary>The method that made the law.</summary>
    public SolverMethod Method => ValueLaw is null ? SolverMethod.Policy : SolverMethod.Value;

    /// <summary>The number of states.</summary>
    public int StateCount => Plant.N;

    /// <summary>The number of inputs.</summary>
    public int InputCount => Plant.M;

    /// <summary>The number of centers. The time and size of an evaluation grow with it.</summary>
    public int CenterCount => ValueLaw?.Function.Expansion.Count ?? Law.PolicyLaw!.Tables.CenterCount;

    /// <summary>The kernel. In a policy law each center has a width of its own, and γ is given as one.</summary>
    public Kernel Kernel => ValueLaw?.Function.Expansion.Kernel ?? new Kernel(KernelProfile.InverseQuadratic, 1, 0);

    /// <summary>The input that holds the set-point, with any run-time parameters at their nominal values.</summary>
    public ReadOnlySpan<double> HoldingInput => Plant.Law.Holding;

    internal Plant Plant { get; }

    // Exactly one of the two laws and the chain is there. All are sealed, so the choice costs a branch and no virtual call.
    internal ValueLaw? ValueLaw { get; }

    internal PolicyLaw? PolicyLaw { get; }

    internal Chain? Chain { get; }

    /// <summary>The controller without any chain, which is what a fit, its verification and a refit deal with.</summary>
    internal Controller Law => Chain?.Law ?? this;

    /// <summary>The value function of a value law.</summary>
    internal ValueFunction Function =>
        ValueLaw?.Function ?? throw new InvalidOperationException("A policy law has no value function.");

    internal LqrLaw Lqr { get; }

    internal TrainedRegion Region { get; }

    /// <summary>
    /// The settings of the solve, less its first policy and time limit. Files of format 1 do not hold them.
    /// </summary>
    internal SolverOptions? SolvedWith { get; private init; }

    /// <summary>The outcome of the solve. Files of formats 1 and 2 do not hold it.</summary>
    internal SolveRecord? Record { get; private init; }

    /// <summary>Begins a loop that goes from readings to inputs. A problem with sensors, a delay or rates needs one.</summary>
    public RunningController Start() => new(this);

    /// <summary>
    /// Writes the input for a state. Any run-time parameters have their nominal values. Where the problem limits or weighs
    /// an input's rate, <paramref name="input"/> must hold the last input on entry, here and in every other form.
    /// </summary>
    /// <exception cref="ArgumentException">A span has the wrong length.</exception>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ControlStatus Evaluate(ReadOnlySpan<double> state, Span<double> input) =>
        EvaluateLaw(state, [], input, [], out _);

    /// <summary>
    /// Writes the input for a state, with the value function (the cost to go) and its gradient. Under the policy method
    /// they are those of a fit to the optimal trajectories' costs, and <see cref="VerificationReport.ValueError"/> says
    /// how near it is.
    /// </summary>
    /// <exception cref="ArgumentException">
    /// A span has the wrong length, or the input and the gradient overlap.
    /// </exception>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ControlStatus Evaluate(
        ReadOnlySpan<double> state, Span<double> input, Span<double> gradient, out double value)
    {
        CheckGradient(input, gradient);
        return EvaluateLaw(state, [], input, gradient, out value);
    }

    /// <summary>
    /// Writes the input for a state, at the given values of the run-time parameters. The uncertain ones may be left off,
    /// and then have their nominal values.
    /// </summary>
    /// <exception cref="ArgumentException">A span has the wrong length.</exception>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ControlStatus EvaluateAt(ReadOnlySpan<double> state, ReadOnlySpan<double> parameters, Span<double> input)
    {
        CheckParameters(parameters);
        return EvaluateLaw(state, parameters, input, [], out _);
    }

    /// <summary>The same, with the cost to go and its gradient.</summary>
    /// <exception cref="ArgumentException">
    /// A span has the wrong length, or the input and the gradient overlap.
    /// </exception>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public ControlStatus EvaluateAt(
        ReadOnlySpan<double> state,
        ReadOnlySpan<double> parameters,
        Span<double> input,
        Span<double> gradient,
        out double value)
    {
        CheckParameters(parameters);
        CheckGradient(input, gradient);
        return EvaluateLaw(state, parameters, input, gradient, out value);
    }

    /// <summary>
    /// Evaluates many states, stored row by row. It uses all threads if the problem is marked thread-safe.
    /// <paramref name="values"/> may be empty.
    /// </summary>
    /// <exception cref="ArgumentException">A span has the wrong length, or two of them overlap.</exception>
    public void EvaluateBatch(
        ReadOnlySpan<double> states, Span<double> inputs, Span<double> values, Span<ControlStatus> statuses)
    {
        Guard.Length(states, (long)statuses.Length * Plant.N);
        Guard.Length(inputs, (long)statuses.Length * Plant.M);
        Guard.Length(values, values.IsEmpty ? 0 : statuses.Length);
        if (states.Overlaps(inputs) || states.Overlaps(values) || inputs.Overlaps(values))
        {
            throw new ArgumentException("The results must not overwrite the states, or each other.", nameof(states));
        }

        double flops = (8.0 * StateCount + 100) * (CenterCount + 10) * statuses.Length;
        RowBatch.Run(new BatchJob(this), states, inputs, values, statuses, Problem.IsThreadSafe ? flops : 0);
    }

    /// <summary>
    /// Compiles every path of <c>Evaluate</c> and of a step. Call it once before the loop starts, and no later call waits for the
    /// JIT.
    /// </summary>
    public void WarmUp()
    {
        double[] input = new double[Plant.M];
        double[] gradient = new double[Plant.N];
        foreach (double[] state in new[] { Plant.Setpoint, [double.NaN, .. Plant.Setpoint[1..]] })
        {
            Evaluate(state, input);
            Evaluate(state, input, gradient, out _);
            EvaluateAt(state, Plant.Parameters, input);
            EvaluateAt(state, Plant.Parameters, input, gradient, out _);
        }

        RunningController running = Start();
        foreach (double reading in new[] { 0, 0, double.NaN })
        {
            running.Step([.. Enumerable.Repeat(reading, running.ReadingCount)], input);
        }

        Chain?.WarmUp();
        ValueLaw?.WarmUp();
        PolicyLaw?.WarmUp();
        Plant.Law.WarmUp();
        Operation.Sin.Apply(0, 0);
    }

    /// <summary>The law as a plain function, for closed-loop runs.</summary>
    internal void Input(ReadOnlySpan<double> state, Span<double> input) => Evaluate(state, input);

    /// <summary>The same controller, remembering the solve that made it.</summary>
    internal Controller WithSettings(SolverOptions? options, SolveRecord? record = null)
    {
        if (Chain is not null)
        {
            return WithLaw(Law.WithSettings(options, record));
        }

        SolverOptions? kept = options is null ? null : options with { InitialPolicy = null, TimeLimit = null };
        return ValueLaw is null
            ? new Controller(Plant, PolicyLaw!.Tables, Lqr, Region) { SolvedWith = kept, Record = record }
            : new Controller(Plant, ValueLaw.Function, Lqr, Region) { SolvedWith = kept, Record = record };
    }

    /// <summary>Another law for the same problem, in this controller's chain if it has one.</summary>
    internal Controller WithLaw(Controller law) => Chain is null ? law : new Controller(Chain with { Law = law });

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private void CheckParameters(ReadOnlySpan<double> parameters)
    {
        if (parameters.Length != Chain?.Model.GivenCount)
        {
            Guard.Length(parameters, Plant.Parameters.Length);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private ControlStatus EvaluateLaw(
        ReadOnlySpan<double> state,
        ReadOnlySpan<double> parameters,
        Span<double> input,
        Span<double> gradient,
        out double value)
    {
        Guard.Length(state, Plant.N);
        Guard.Length(input, Plant.M);
        if (PolicyLaw is not null)
        {
            return PolicyLaw.Evaluate(state, parameters, input, gradient, out value);
        }

        return ValueLaw is not null
            ? ValueLaw.Evaluate(state, input, gradient, out value)
            : Chain!.Evaluate(state, parameters, input, gradient, out value);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void CheckGradient(Span<double> input, Span<double> gradient)
    {
        Guard.Length(gradient, Plant.N);
        if (input.Overlaps(gradient))
        {
            throw new ArgumentException("The input and the gradient must not overlap.", nameof(gradient));
        }
    }

    private readonly struct BatchJob(Controller controller) : IRowJob<ControlStatus>
    {
        public void Run(
            ReadOnlySpan<double> states, Span<double> inputs, Span<double> values, Span<ControlStatus> statuses)
        {
            if (controller.ValueLaw is { } valueLaw)
            {
                valueLaw.EvaluateRun(states, inputs, values, statuses);
                return;
            }

            int n = controller.StateCount;
            int m = controller.InputCount;
            Span<double> gradient = stackalloc double[values.IsEmpty ? 0 : n];
            for (int k = 0; k < statuses.Length; k++)
            {
                ReadOnlySpan<double> state = states.Slice(k * n, n);
                Span<double> input = inputs.Slice(k * m, m);
                statuses[k] = controller.EvaluateLaw(state, [], input, gradient, out double value);
                if (!values.IsEmpty)
                {
                    values[k] = value;
                }
            }
        }
    }
}
