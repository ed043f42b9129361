using RkhsPi.Formulas;

namespace RkhsPi.Problems;

/// <summary>A model as the user wrote it. It is all that a controller file needs to rebuild f, g and h.</summary>
internal sealed record ModelText(string[] States, string[] Inputs, NamedFormula[] Definitions, string[] Dynamics, string StateCost)
{
    /// <summary>A scope whose variables are the states and then the inputs.</summary>
    public FormulaScope CreateScope() => new(
        [.. States.Select(name => new NamedFormula("states", name, "")), .. Inputs.Select(name => new NamedFormula("inputs", name, ""))], Definitions);
}

/// <summary>The functions f, g and h of a model given by formulas, and their exact derivatives.</summary>
internal sealed class FormulaModel
{
    private readonly int n, m;
    private readonly FormulaScope scope;
    private readonly Tape drift, inputMatrix, stateCost;
    private readonly Lazy<(Tape Gradient, Tape Curvature)> derivatives;

    public FormulaModel(ModelText text)
    {
        (Text, n, m, scope) = (text, text.States.Length, text.Inputs.Length, text.CreateScope());
        Expression[] rates = [.. text.States.Select((name, i) => scope.Compile("dynamics." + name, text.Dynamics[i]))];
        InputMatrix = [.. rates.SelectMany(rate => scope.Graph.Gradient(rate, n, m))];
        if (Array.FindIndex(InputMatrix, entry => entry.LastVariable >= n) is int bent and >= 0)
        {
            (string state, string input) = (text.States[bent / m], text.Inputs[bent % m]);
            throw new ProblemException("dynamics." + state, $"The dynamics of {state} are not affine in the input {input}: each input may only be multiplied by a function of the states. "
                + $"Use [limits] for a saturation; otherwise make {input} a state and its rate the input.");
        }

        Expression cost = OfStates("cost.state", text.StateCost);
        (drift, inputMatrix, stateCost) = (new(scope.Graph.WithZeros(rates, n)), new(InputMatrix), new([cost]));
        derivatives = new(() => Differentiate(rates, cost));
    }

    public ModelText Text { get; }

    /// <summary>The entries of g, row by row.</summary>
    public Expression[] InputMatrix { get; }

    /// <summary>The problem with this model. The other parts are as in <see cref="ControlProblem"/>.</summary>
    public ControlProblem CreateProblem(string name, Box domain, double[,] inputWeight, double[]? setpoint, double[]? holding, Box? limits, int[] periodic) => new()
    {
        Name = name,
        StateNames = Text.States,
        InputNames = Text.Inputs,
        Domain = domain,
        Drift = drift.Run,
        InputMatrix = inputMatrix.Run,
        StateCost = stateCost.Run,
        InputWeight = inputWeight,
        Setpoint = setpoint,
        HoldingInput = holding,
        InputLimits = limits,
        PeriodicStates = periodic,
        IsThreadSafe = true,
        Formulas = this,
    };

    /// <summary>A feedback law from one formula per input.</summary>
    public StateFunction Policy(IEnumerable<NamedFormula> formulas) => new Tape([.. formulas.Select(formula => OfStates(formula.Key, formula.Text))]).Run;

    public double[] Jacobian(double[] state, double[] input) => UnitRows(derivatives.Value.Gradient, state, input);

    public double[] CostHessian(double[] state) => UnitRows(derivatives.Value.Curvature, state, new double[m]);

    public void HamiltonianGradient(ReadOnlySpan<double> state, ReadOnlySpan<double> input, ReadOnlySpan<double> costate, Span<double> gradient) =>
        derivatives.Value.Gradient.Run([.. state, .. input, .. costate, 1], gradient);

    private Expression OfStates(string key, string text) =>
        scope.Compile(key, text) is var formula && formula.LastVariable < n ? formula
        : throw new ProblemException(key, $"{key} may depend only on the states, but it uses the input {Text.Inputs[formula.LastVariable - n]}.");

    // The variables are x, u, a vector p and a weight w. The tapes give ∇ₓ(w h + ⟨p, f + g u⟩) and ∇ₓ⟨p, ∇h⟩.
    private (Tape, Tape) Differentiate(Expression[] rates, Expression cost)
    {
        ExpressionGraph graph = scope.Graph;
        Expression Weighted(Expression[] terms) => terms.Select((term, i) => graph.Variable(n + m + i) * term).Aggregate((sum, term) => sum + term);
        return (new(graph.Gradient(Weighted([.. rates, cost]), 0, n)), new(graph.Gradient(Weighted(graph.Gradient(cost, 0, n)), 0, n)));
    }

    private double[] UnitRows(Tape tape, double[] state, double[] input)
    {
        double[] matrix = new double[n * n], variables = [.. state, .. input, .. new double[n + 1]];
        for (int i = 0; i < n; i++)
        {
            variables[n + m + i] = 1;
            tape.Run(variables, matrix.AsSpan(i * n, n));
            variables[n + m + i] = 0;
        }

        return matrix;
    }
}
