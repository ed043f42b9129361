using RkhsPi.Formulas;

namespace RkhsPi.Problems;

/// <summary>The exact derivatives of a model given by formulas, at one point at a time.</summary>
internal sealed class FormulaDerivatives
{
    private readonly int n;
    private readonly int m;

    // After the model's own variables, these two take a vector λ and a weight w.
    // They give ∇ₓ(w h + ⟨λ, F⟩) and ∇ₓ⟨λ, ∇h⟩.
    private readonly Tape hamiltonianGradient;
    private readonly Tape costCurvature;

    private readonly Tape inputJacobian;

    // One output per abs, sign, min and max, which is zero on its kink.
    private readonly Tape kinks;

    public FormulaDerivatives(FormulaModel model)
    {
        n = model.N;
        m = model.M;
        ExpressionGraph graph = model.Graph;
        Expression Weight(int i) => graph.Variable(model.FirstInput + m + i);
        Expression Weighted(Expression[] terms) =>
            terms.Select((term, i) => Weight(i) * term).Aggregate((sum, term) => sum + term);

        lock (graph)
        {
            Expression[] outputs = [.. model.Rates, model.StateCost];
            hamiltonianGradient = new Tape(graph.Gradient(Weighted(outputs), 0, n));
            costCurvature = new Tape(graph.Gradient(Weighted(graph.Gradient(model.StateCost, 0, n)), 0, n));
            inputJacobian = new Tape(model.InputMatrix);
            kinks = new Tape([.. ExpressionGraph.Reachable(outputs, 0).Select(KinkOf).OfType<Expression>()]);
        }
    }

    /// <summary>∂F/∂x, with one row per equation.</summary>
    public double[] Jacobian(double[] state, double[] input, double[] parameters) =>
        UnitRows(hamiltonianGradient, [.. state, .. parameters, .. input]);

    /// <summary>∂F/∂u, with one row per equation.</summary>
    public double[] InputJacobian(double[] state, double[] input, double[] parameters)
    {
        double[] matrix = new double[n * m];
        inputJacobian.Run([.. state, .. parameters, .. input], matrix);
        return matrix;
    }

    public double[] CostHessian(double[] state, double[] parameters) =>
        UnitRows(costCurvature, [.. state, .. parameters, .. new double[m]]);

    /// <summary>The gradient of h + ⟨costate, F⟩ with respect to the state.</summary>
    public void HamiltonianGradient(
        ReadOnlySpan<double> state,
        ReadOnlySpan<double> input,
        double[] parameters,
        ReadOnlySpan<double> costate,
        Span<double> gradient) =>
        hamiltonianGradient.Run([.. state, .. parameters, .. input, .. costate, 1], gradient);

    /// <summary>
    /// Whether the point lies on a kink of some part of a formula, where the chain rule does not hold.
    /// </summary>
    public bool IsOnKink(double[] state, double[] input, double[] parameters)
    {
        double[] distances = new double[kinks.OutputCount];
        kinks.Run([.. state, .. parameters, .. input], distances);
        return distances.Any(distance => distance == 0);
    }

    private static Expression? KinkOf(Expression node) => node.Operation switch
    {
        Operation.Abs or Operation.Sign => node.Left,
        Operation.Min or Operation.Max => node.Left! - node.Right!,
        _ => null,
    };

    // The tape's result for each unit vector λ.
    private double[] UnitRows(Tape tape, double[] point)
    {
        double[] matrix = new double[n * n];
        double[] variables = [.. point, .. new double[n + 1]];
        for (int i = 0; i < n; i++)
        {
            variables[point.Length + i] = 1;
            tape.Run(variables, matrix.AsSpan(i * n, n));
            variables[point.Length + i] = 0;
        }

        return matrix;
    }
}
