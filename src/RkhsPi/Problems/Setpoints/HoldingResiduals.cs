using System.Runtime.CompilerServices;
using RkhsPi.Formulas;
using RkhsPi.Numerics;

namespace RkhsPi.Problems;

/// <summary>
/// The rates at the set-point, each over its usual size, and their slopes by the unknown inputs. They are functions of a
/// point that holds the run-time parameters and then those inputs.
/// </summary>
internal sealed class HoldingResiduals
{
    // The step of a central difference, as a share of an input's unit.
    private const double DifferenceStep = 1e-5;

    private readonly Plant nominal;
    private readonly int[] unknown;
    private readonly double[] inputUnits;
    private readonly double[] sizes;
    private readonly Tape? tape;

    /// <summary>The graph of a model of formulas must be locked.</summary>
    public HoldingResiduals(Plant nominal, HoldingEquations equations)
    {
        this.nominal = nominal;
        unknown = equations.Unknown;
        inputUnits = Equilibrium.InputUnits(nominal.Problem, nominal.Law.Holding);
        sizes = UsualSizes(nominal);
        States = [.. equations.Rows.Union(Enumerable.Range(0, nominal.N))];
        if (nominal.Problem.Formulas is not { } model)
        {
            return;
        }

        Expression[] variables = AtSetpoint(model);
        Expression[] rates = model.Graph.Substitute(model.Rates, 0, variables);
        Expression[] slopes = model.Graph.Substitute(model.InputMatrix, 0, variables);
        Expression Relative(Expression formula, int i) => formula * model.Graph.Constant(1 / sizes[i]);
        States = [.. States.Where(i => !rates[i].Is(0))];
        Formulas =
        [
            .. States.Select(i => Relative(rates[i], i)),
            .. States.SelectMany(i => unknown.Select(j => Relative(slopes[i * nominal.M + j], i))),
        ];
        tape = new Tape(Formulas);
    }

    /// <summary>The state of each residual. Those whose rate is known to be zero are left out.</summary>
    public int[] States { get; }

    /// <summary>The number of residuals.</summary>
    public int Count => States.Length;

    /// <summary>The number of residuals and slopes.</summary>
    public int Length => Count * (1 + unknown.Length);

    /// <summary>For a model of formulas, the residuals and then their slopes row by row.</summary>
    public Expression[]? Formulas { get; }

    /// <summary>Residuals with this norm are rounding. Difference quotients have fewer digits than formulas.</summary>
    public double Settled => tape is null ? 1e-11 : 1e-14;

    /// <summary>Writes the residuals, and then their slopes, which may be left out once they have settled.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Evaluate(ReadOnlySpan<double> point, ReadOnlySpan<double> setpoint, Span<double> results)
    {
        if (tape is not null)
        {
            tape.Run(point, results);
            return;
        }

        ReadOnlySpan<double> parameters = point[..nominal.Parameters.Length];
        Span<double> input = stackalloc double[nominal.M];
        nominal.Law.Holding.CopyTo(input);
        for (int k = 0; k < unknown.Length; k++)
        {
            input[unknown[k]] = point[parameters.Length + k];
        }

        Span<double> residuals = results[..Count];
        Residuals(setpoint, input, parameters, residuals);
        if (Spans.Dot(residuals, residuals) > Settled * Settled)
        {
            Differences(setpoint, input, parameters, results[Count..]);
        }
    }

    // The size of the terms that cancel in each rate, which decides how well rounding lets them cancel.
    private static double[] UsualSizes(Plant plant)
    {
        // The inverse of this is within single precision.
        const double Least = 1e-30;
        double[] holding = plant.Law.Holding;
        ModelDerivatives derivatives = new(plant);
        double[] byInputs = derivatives.InputJacobian(plant.Setpoint, holding);

        // Only formulas are exported, and only single precision rounds the set-point enough to matter.
        double[]? byStates = plant.Problem.Formulas?.Derivatives.Jacobian(plant.Setpoint, holding, plant.Parameters);
        static double Terms(double[]? slopes, int row, double[] at) => slopes is null
            ? 0
            : at.Select((value, j) => Math.Abs(slopes[row * at.Length + j] * value)).Where(double.IsFinite).Sum();
        double Size(double typical, int i) => typical + Terms(byInputs, i, holding) + Terms(byStates, i, plant.Setpoint);
        return [.. ModelRegion.Held(plant).TypicalRates().Select((typical, i) => Math.Max(Size(typical, i), Least))];
    }

    // Each of the model's variables as a formula of the point.
    private Expression[] AtSetpoint(FormulaModel model)
    {
        int count = nominal.Parameters.Length;
        Expression Unknown(int j) => model.Graph.Variable(count + Array.IndexOf(unknown, j));
        Expression Given(int index) => model.WithParametersFirst([model.Setpoint[index]!])[0];
        return
        [
            .. Enumerable.Range(0, model.N).Select(Given),
            .. Enumerable.Range(0, count).Select(model.Graph.Variable),
            .. Enumerable.Range(0, model.M).Select(j => unknown.Contains(j) ? Unknown(j) : Given(model.N + j)),
        ];
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Residuals(
        ReadOnlySpan<double> setpoint, ReadOnlySpan<double> input, ReadOnlySpan<double> parameters, Span<double> residuals)
    {
        Span<double> rate = stackalloc double[nominal.N];
        nominal.Model.Rate(setpoint, input, parameters, rate);
        for (int r = 0; r < Count; r++)
        {
            residuals[r] = rate[States[r]] / sizes[States[r]];
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Differences(
        ReadOnlySpan<double> setpoint, Span<double> input, ReadOnlySpan<double> parameters, Span<double> slopes)
    {
        Span<double> ahead = stackalloc double[Count];
        Span<double> behind = stackalloc double[Count];
        for (int k = 0; k < unknown.Length; k++)
        {
            int j = unknown[k];
            double at = input[j];
            double step = DifferenceStep * inputUnits[j];
            input[j] = at + step;
            Residuals(setpoint, input, parameters, ahead);
            input[j] = at - step;
            Residuals(setpoint, input, parameters, behind);
            input[j] = at;
            for (int r = 0; r < Count; r++)
            {
                slopes[r * unknown.Length + k] = (ahead[r] - behind[r]) / (2 * step);
            }
        }
    }
}
