using System.Runtime.CompilerServices;
using RkhsPi.Formulas;
using RkhsPi.Support;

namespace RkhsPi.Problems;

/// <summary>
/// The dynamics and cost of a model given by formulas. Their variables are the states, the run-time parameters and the
/// inputs, in that order.
/// </summary>
internal sealed class FormulaModel
{
    private readonly Lazy<FormulaDerivatives> derivatives;

    // These differ from the rates and the running cost only for a map.
    private readonly Expression[] given;
    private readonly Expression givenCost;

    public FormulaModel(ModelText text)
    {
        Text = text;
        Scope = text.CreateScope();
        given = CompileDynamics(Scope, text);
        Rates = RatesOf(given);
        HasJumps = ExpressionGraph.Reachable(Rates, 0).Any(node => node.Operation == Operation.Sign);
        InputMatrix = [.. Rates.SelectMany(rate => Graph.Gradient(rate, FirstInput, M))];
        givenCost = WithoutInputs("cost.state", text.StateCost);
        StateCost = givenCost * Graph.Constant(1 / text.Map?.Period ?? 1);
        Setpoint = [.. text.Setpoint.Select(CompileSetpoint)];
        derivatives = new(() => new FormulaDerivatives(this));
    }

    public ModelText Text { get; }

    public FormulaScope Scope { get; }

    /// <summary>The graph of all formulas here. Lock it while adding to it, once the model is in use.</summary>
    public ExpressionGraph Graph => Scope.Graph;

    public int N => Text.States.Length;

    public int M => Text.Inputs.Length;

    /// <summary>The index of the first input among the variables.</summary>
    public int FirstInput => N + Text.Runtime.Length;

    /// <summary>F(x, u, p), one formula per state.</summary>
    public Expression[] Rates { get; }

    /// <summary>∂F/∂u row by row, which is g(x) if the dynamics are affine in the inputs.</summary>
    public Expression[] InputMatrix { get; }

    public Expression StateCost { get; }

    /// <summary>The formulas of <see cref="ModelText.Setpoint"/>, with null for an input that is solved for.</summary>
    public Expression?[] Setpoint { get; }

    public bool IsAffine => InputMatrix.All(entry => entry.LastVariable < FirstInput);

    /// <summary>Whether the rates have a sign or a condition in them.</summary>
    public bool HasJumps { get; }

    public FormulaDerivatives Derivatives => derivatives.Value;

    /// <summary>The problem with this model.</summary>
    public ControlProblem CreateProblem(ProblemSettings settings)
    {
        bool isFixed = Text.Runtime.Length == 0;
        bool hasAffineForm = isFixed && IsAffine && Text.Map is null;
        Tape cost = new([givenCost], isHot: true);
        DynamicsFunction dynamics = AsDynamics(new Tape(given, isHot: true));
        double[] values = [.. settings.RuntimeParameters.Select(parameter => parameter.Value)];
        double[] setpointAndInput = isFixed ? [] : SetpointAndInputAt(values);
        return new ControlProblem(settings)
        {
            StateNames = Text.States,
            InputNames = Text.Inputs,
            Dynamics = Text.Map is null ? dynamics : null,
            Next = Text.Map is null ? null : dynamics,
            GivenDrift = hasAffineForm ? new Tape(Drift()).Run : null,
            GivenInputMatrix = hasAffineForm ? new Tape(InputMatrix).Run : null,
            GivenStateCost = isFixed ? cost.Run : null,
            StateCostAt = isFixed ? null : (state, parameters) => CostAt(cost, state, parameters),
            Setpoint = isFixed ? settings.Setpoint : setpointAndInput[..N],
            SetpointAt = isFixed ? null : OfParameters([.. Setpoint[..N].Select(formula => formula!)]),
            HoldingInput = isFixed ? settings.HoldingInput : setpointAndInput[N..],
            IsThreadSafe = true,
            Formulas = this,
        };
    }

    /// <summary>A feedback law from one formula per input.</summary>
    public StateFunction Policy(IEnumerable<NamedFormula> formulas)
    {
        Expression[] inputs = [.. formulas.Select(formula => WithoutInputs(formula.Key, formula.Text))];
        if (inputs.Any(input => input.LastVariable >= N))
        {
            const string Rule = "The first policy may depend only on the states";
            throw new ProblemException("initial_policy", $"{Rule}, but it uses a run-time parameter.");
        }

        return new Tape(inputs).Run;
    }

    /// <summary>
    /// The dynamics with other values for some parameters. A run-time parameter among them ignores its argument.
    /// </summary>
    /// <exception cref="ArgumentException">A name is not that of a parameter, or a value is not finite.</exception>
    public DynamicsFunction DynamicsWith(IReadOnlyDictionary<string, double> changes)
    {
        string[] names = [.. Text.Parameters().Keys];
        foreach ((string name, double value) in changes)
        {
            if (!names.Contains(name))
            {
                string hint = Spelling.Hint(name, names);
                throw new ArgumentException($"{Spelling.Quote(name)} is not a parameter of the plant.{hint}");
            }

            Guard.Finite([value], name);
        }

        NamedFormula Changed(NamedFormula definition) => changes.TryGetValue(definition.Name, out double value)
            ? definition with { Text = Invariant($"{value:R}") }
            : definition;
        FormulaScope changed = (Text with { Definitions = [.. Text.Definitions.Select(Changed)] }).CreateScope();
        ExpressionGraph graph = changed.Graph;
        Expression Parameter(string name, int index) =>
            changes.TryGetValue(name, out double value) ? graph.Constant(value) : graph.Variable(N + index);
        Expression[] rates = RatesOf(CompileDynamics(changed, Text));
        Expression[] parameters = [.. Text.Runtime.Select(Parameter)];
        return AsDynamics(new Tape(graph.Substitute(rates, N, parameters)));
    }

    /// <summary>Formulas of the run-time parameters alone, rewritten so that parameter k is variable k.</summary>
    public Expression[] WithParametersFirst(Expression[] formulas) =>
        Graph.Substitute(formulas, N, [.. Enumerable.Range(0, Text.Runtime.Length).Select(Graph.Variable)]);

    private static Expression[] CompileDynamics(FormulaScope scope, ModelText text) =>
        [.. text.States.Select((name, i) => scope.Compile((text.Map is null ? "dynamics." : "next.") + name, text.Dynamics[i]))];

    private static DynamicsFunction AsDynamics(Tape tape) =>
        (state, input, parameters, rate) => Run(tape, state, parameters, input, rate);

    private static double CostAt(Tape tape, ReadOnlySpan<double> state, ReadOnlySpan<double> parameters)
    {
        double cost = 0;
        Run(tape, state, parameters, [], new Span<double>(ref cost));
        return cost;
    }

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Run(
        Tape tape,
        ReadOnlySpan<double> state,
        ReadOnlySpan<double> parameters,
        ReadOnlySpan<double> input,
        Span<double> results)
    {
        Span<double> variables = stackalloc double[state.Length + parameters.Length + input.Length];
        state.CopyTo(variables);
        parameters.CopyTo(variables[state.Length..]);
        input.CopyTo(variables[(state.Length + parameters.Length)..]);
        tape.Run(variables, results);
    }

    private Expression[] RatesOf(Expression[] formulas) => Text.Map is { } map ? [.. formulas.Select(map.Rate)] : formulas;

    private Expression[] Drift() => Graph.Substitute(Rates, FirstInput, [.. Enumerable.Repeat(Graph.Constant(0), M)]);

    private SetpointFunction OfParameters(Expression[] formulas) => new Tape(WithParametersFirst(formulas)).Run;

    // An input that is solved for is NaN.
    private double[] SetpointAndInputAt(double[] parameters)
    {
        double[] results = new double[N + M];
        OfParameters([.. Setpoint.Select(formula => formula ?? Graph.Constant(double.NaN))])(parameters, results);
        return results;
    }

    private Expression? CompileSetpoint(string text, int index)
    {
        if (index >= N && text.Length == 0)
        {
            return null;
        }

        string key = "setpoint." + (index < N ? Text.States[index] : Text.Inputs[index - N]);
        Expression formula = Scope.Compile(key, text);
        if (formula.FirstVariable < N || formula.LastVariable >= FirstInput)
        {
            string message = $"{key} may depend only on parameters, but it depends on a state or an input.";
            throw new ProblemException(key, message);
        }

        return formula;
    }

    private Expression WithoutInputs(string key, string text)
    {
        Expression formula = Scope.Compile(key, text);
        if (formula.LastVariable >= FirstInput)
        {
            string input = Text.Inputs[formula.LastVariable - FirstInput];
            throw new ProblemException(key, $"{key} may depend only on the states, but it uses the input {input}.");
        }

        return formula;
    }
}
