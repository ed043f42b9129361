using RkhsPi.Formulas;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Problems;

/// <summary>
/// Makes an ordinary problem of one that limits or weighs the rates of inputs. The last value w of each such input becomes
/// a state, and its rate r the input. The plant is really given w + T r for a whole sample T. Here it is given w + T r / 2
/// while w ramps, which has the same mean. A map takes w + T r as it is.
/// </summary>
internal sealed class InputRates
{
    // A rate that is limited and not weighed costs this share of a usual input's cost when it is at its limit.
    private const double LeastCostShare = 0.01;

    // A run begins at the holding input, so the domain of w need only reach this share of an input's usual size.
    private const double DomainShare = 0.25;

    private readonly Plant plant;
    private readonly ControlProblem problem;
    private readonly double[] sizes;
    private readonly int[] rated;
    private readonly double lead;
    private readonly Matrix weight;
    private readonly Matrix cross;

    public InputRates(Plant plant, double[] sizes)
    {
        this.plant = plant;
        this.sizes = sizes;
        problem = plant.Problem;
        rated = Of(problem);
        lead = plant.IsMap ? plant.SampleTime!.Value : plant.SampleTime!.Value / 2;
        weight = Matrix.Build.DenseOfArray(problem.InputWeight);
        cross = Matrix.Build.DenseOfArray(problem.CrossWeight ?? new double[plant.N, plant.M]);
    }

    /// <summary>The inputs whose rate has a limit or a weight.</summary>
    public static int[] Of(ControlProblem problem) =>
        [.. Enumerable.Range(0, problem.InputCount).Where(j =>
            double.IsFinite(SlowestRate(problem, j)) || problem.RateWeight?[j, j] > 0)];

    /// <param name="settings">Those of the problem without its rates.</param>
    public ControlProblem Problem(ProblemSettings settings)
    {
        IEnumerable<string> definitions = problem.Formulas?.Text.Definitions.Select(each => each.Name) ?? [];
        string[] names = [.. problem.StateNames, .. problem.InputNames, .. definitions];
        string[] states = [.. problem.StateNames, .. rated.Select(j => FormulaWriter.Unused(problem.InputNames[j] + "_last", names))];
        string[] inputs =
            [.. problem.InputNames.Select((name, j) => rated.Contains(j) ? FormulaWriter.Unused(name + "_rate", names) : name)];
        return problem.Formulas is null
            ? OfDelegates(Settings(settings), states, inputs)
            : new FormulaModel(Text(states, inputs)).CreateProblem(Settings(settings));
    }

    private static double SlowestRate(ControlProblem problem, int j) =>
        problem.RateLimits is { } limits ? Math.Min(-limits.Lower[j], limits.Upper[j]) : double.PositiveInfinity;

    private static Box Extended(ReadOnlySpan<double> lower, ReadOnlySpan<double> upper, (double Low, double High)[] more) =>
        new([.. lower, .. more.Select(range => range.Low)], [.. upper, .. more.Select(range => range.High)]);

    // With u − u₀ = S (w − u₀) + G (v − v₀) for the new inputs v, the parts of the cost in v follow by substitution.
    private ProblemSettings Settings(ProblemSettings settings)
    {
        Matrix fromLast = Matrix.Build.Dense(plant.M, rated.Length, (j, k) => rated[k] == j ? 1 : 0);
        Matrix fromInputs = Matrix.Build.DenseDiagonal(plant.M, plant.M, j => rated.Contains(j) ? lead : 1);
        Matrix ofRates = Matrix.Build.DenseOfArray(problem.RateWeight ?? new double[plant.M, plant.M]);
        foreach (int j in rated)
        {
            double timeToMove = sizes[j] / SlowestRate(problem, j);
            ofRates[j, j] = ofRates[j, j] > 0 ? ofRates[j, j] : LeastCostShare * weight[j, j] * timeToMove * timeToMove;
        }

        (double, double) Range(int j) => (plant.Law.Lower[j], plant.Law.Upper[j]);
        (double, double) RateRange(int j) =>
            (problem.RateLimits?.Lower[j] ?? double.NegativeInfinity, problem.RateLimits?.Upper[j] ?? double.PositiveInfinity);
        (double, double)[] inputRanges = [.. Enumerable.Range(0, plant.M).Select(j => rated.Contains(j) ? RateRange(j) : Range(j))];
        double[] lower = settings.StateLimits?.Lower.ToArray() ?? plant.Limits.Lower;
        double[] upper = settings.StateLimits?.Upper.ToArray() ?? plant.Limits.Upper;
        return settings with
        {
            Domain = Extended(problem.Domain.Lower, problem.Domain.Upper, [.. rated.Select(DomainOfLast)]),
            InputWeight = (fromInputs * weight * fromInputs + ofRates).ToArray(),
            CrossWeight = (cross.Stack(fromLast.Transpose() * weight) * fromInputs).ToArray(),
            Setpoint = [.. plant.Setpoint, .. rated.Select(j => plant.Law.Holding[j])],
            HoldingInput = [.. plant.Law.Holding.Select((at, j) => rated.Contains(j) ? 0 : problem.HoldingInput?[j] ?? double.NaN)],
            InputLimits = Extended([], [], inputRanges),
            StateLimits = Extended(lower, upper, [.. rated.Select(Range)]),
        };
    }

    private (double Low, double High) DomainOfLast(int j)
    {
        double[] holding = [.. ParameterRange.Probes(problem).Append(plant.Parameters).Select(at => plant.At(at).Law.Holding[j])];
        double reach = DomainShare * sizes[j];
        return (Math.Max(holding.Min() - reach, plant.Law.Lower[j]), Math.Min(holding.Max() + reach, plant.Law.Upper[j]));
    }

    private string Acting(int k, string[] states, string[] inputs) =>
        $"{states[plant.N + k]} + {FormulaWriter.Number(lead)}*{inputs[rated[k]]}";

    private ModelText Text(string[] states, string[] inputs)
    {
        ModelText text = problem.Formulas!.Text;
        FormulaWriter writer = new(text.Runtime, FormulaWriter.Unused("holding_", text.Names));
        bool isFixed = text.Runtime.Length == 0;
        string[] setpoint = isFixed ? [.. plant.Setpoint.Select(FormulaWriter.Number)] : text.Setpoint[..plant.N];
        Expression[] holdingFormulas = isFixed ? [] : plant.Schedule!.HoldingFormulas();
        string[] holding = isFixed
            ? [.. rated.Select(j => FormulaWriter.Number(plant.Law.Holding[j]))]
            : [.. rated.Select(j => writer.Write(holdingFormulas[j]))];
        string[] offsets = [.. states.Zip([.. setpoint, .. holding], (name, at) => $"({name} - ({at}))")];
        IEnumerable<string> terms = CostOfLast().EnumerateIndexed()
            .Where(entry => entry.Item3 != 0)
            .Select(entry => $"{FormulaWriter.Number(entry.Item3)}*{offsets[entry.Item1]}*{offsets[plant.N + entry.Item2]}");
        IEnumerable<NamedFormula> acting =
            rated.Select((j, k) => new NamedFormula(FormulaWriter.Key, text.Inputs[j], Acting(k, states, inputs)));
        return text with
        {
            States = states,
            Inputs = inputs,
            Definitions = [.. text.Definitions, .. acting, .. writer.Definitions],
            Dynamics = [.. text.Dynamics, .. rated.Select((j, k) => plant.IsMap ? Acting(k, states, inputs) : inputs[j])],
            StateCost = string.Join(" + ", terms.Prepend($"({text.StateCost.TrimEnd(' ', ';')})")),
            Setpoint =
                isFixed ? [] : [.. setpoint, .. holding, .. text.Setpoint[plant.N..].Select((at, j) => rated.Contains(j) ? "0" : at)],
        };
    }

    // The state cost gains dᵀ C (w − u₀), where d is the distance of all states, w among them, from the set-point.
    private Matrix CostOfLast() => Matrix.Build.Dense(
        plant.N + rated.Length,
        rated.Length,
        (i, k) => i < plant.N ? 2 * cross[i, rated[k]] : weight[rated[i - plant.N], rated[k]]);

    private ControlProblem OfDelegates(ProblemSettings settings, string[] states, string[] inputs)
    {
        int n = plant.N;
        DynamicsFunction given = problem.Next ?? plant.Model.Rate;
        double[] costOfLast = CostOfLast().ToRowMajorArray();
        void Dynamics(ReadOnlySpan<double> state, ReadOnlySpan<double> input, ReadOnlySpan<double> parameters, Span<double> rate)
        {
            Span<double> acting = stackalloc double[plant.M];
            input.CopyTo(acting);
            for (int k = 0; k < rated.Length; k++)
            {
                acting[rated[k]] = state[n + k] + lead * input[rated[k]];
                rate[n + k] = plant.IsMap ? acting[rated[k]] : input[rated[k]];
            }

            given(state[..n], acting, parameters, rate[..n]);
        }

        void Setpoint(ReadOnlySpan<double> parameters, Span<double> setpoint)
        {
            Span<double> holding = stackalloc double[plant.M];
            plant.Setpoint.CopyTo(setpoint);
            plant.Law.Holding.CopyTo(holding);
            plant.Schedule?.Evaluate(parameters, setpoint[..n], holding);
            for (int k = 0; k < rated.Length; k++)
            {
                setpoint[n + k] = holding[rated[k]];
            }
        }

        double Cost(ReadOnlySpan<double> state, ReadOnlySpan<double> parameters)
        {
            Span<double> setpoint = stackalloc double[state.Length];
            Setpoint(parameters, setpoint);
            double cost = plant.Model.StateCost(state[..n], parameters) / plant.Model.CostScale;
            for (int entry = 0; entry < costOfLast.Length; entry++)
            {
                (int i, int k) = Math.DivRem(entry, rated.Length);
                cost += costOfLast[entry] * (state[i] - setpoint[i]) * (state[n + k] - setpoint[n + k]);
            }

            return cost;
        }

        string InNewInputs(string formula) => rated.Index().Aggregate(
            formula, (text, each) =>
                FormulaReader.Replace(text, problem.InputNames[each.Item], $"({Acting(each.Index, states, inputs)})"));
        return new ControlProblem(settings)
        {
            StateNames = states,
            InputNames = inputs,
            Dynamics = plant.IsMap ? null : Dynamics,
            Next = plant.IsMap ? Dynamics : null,
            StateCostAt = Cost,
            Setpoint = null,
            SetpointAt = Setpoint,
            FormulaLimits =
                [.. settings.FormulaLimits.Select(limit => new FormulaLimit(InNewInputs(limit.Formula), limit.Lower, limit.Upper))],
            IsThreadSafe = problem.IsThreadSafe,
        };
    }
}
