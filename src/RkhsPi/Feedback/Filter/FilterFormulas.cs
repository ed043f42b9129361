using RkhsPi.Formulas;
using RkhsPi.Problems;

namespace RkhsPi.Feedback;

/// <summary>
/// All that a limit filter knows of the plant, as lists of formulas that run as tapes in C# and as straight-line code in
/// C. Their variables are the states, the run-time parameters, the inputs, the length of a step, and some weights.
/// </summary>
internal sealed class FilterFormulas
{
    // Braking is looked into once the limit's present rate would bring it this near, as a share of its distance.
    private const double AlarmDistance = 0.25;

    private readonly Plant plant;
    private readonly ExpressionGraph graph;
    private readonly Expression[] rates;
    private readonly double[] sizes;

    public FilterFormulas(Plant plant, FilterTables tables)
    {
        this.plant = plant;
        LimitFormulas limits = plant.Limits.Formulas;
        graph = limits.Graph;
        sizes = tables.InputSizes;
        FirstInput = limits.FirstInput;
        FilterConstraint[] direct = [.. tables.Constraints.Where(each => each.Timing != Timing.Braking)];
        FilterConstraint[] braking = tables.Constraints[direct.Length..];
        DirectCount = direct.Length;
        HardCount = direct.Count(each => limits.All[each.Limit].Kind == LimitKind.Input);
        VariableCount = FirstWeight + Math.Max(plant.N, tables.Constraints.Length);
        lock (graph)
        {
            rates = RatesOf(plant, tables.LinearModel);
            Expression[] After(double time) => Enumerable.Range(0, tables.Substeps)
                .Aggregate(States, (state, _) => Midpoint(state, graph.Constant(time / tables.Substeps)));

            Expression Direct(FilterConstraint each) => each.Timing switch
            {
                Timing.Now => Now(each),
                Timing.Halfway => graph.Substitute([Now(each)], 0, After(tables.LookAhead / 2))[0],
                _ => graph.Substitute([Now(each)], 0, After(tables.LookAhead))[0],
            };
            Expression[] values = [.. direct.Select(Direct)];
            Ahead = [.. braking.Select(Now)];
            double Lead(FilterConstraint each) => tables.LookAhead + each.Steps * each.Step / 2;
            IEnumerable<Expression> alarms = braking.Select(each => Alarm(Now(each), Lead(each)));
            IEnumerable<Limit> watched =
                limits.All.Skip(limits.BoundCount).Where(limit => limit is { Kind: LimitKind.State, IsImplied: false });
            Watch = [.. values, .. alarms, .. watched.Select(limit => limit.Formula)];
            Hard = values[..HardCount];
            Slopes = [.. values.SelectMany(ByInputs)];

            // The curvature of a prediction would cost much and gain little.
            Expression present = Weighted(values.Select((value, k) => direct[k].Timing == Timing.Now ? value : Zero));
            Expression[] curvature = [.. ByInputs(present).SelectMany(ByInputs)];
            Curvature = curvature.All(entry => entry.Is(0)) ? [] : curvature;

            Step = braking.Length == 0 ? [] : Midpoint(States, graph.Variable(StepLength));
            PullBack = braking.Length == 0 ? [] : [.. ByStates(Weighted(Step)), .. ByInputs(Weighted(Step))];
            AheadSlopes = braking.Length == 0 ? [] : ByStates(Weighted(Ahead));
        }
    }

    /// <summary>The number of constraints on the inputs alone.</summary>
    public int HardCount { get; }

    /// <summary>The number of constraints without braking, which includes those.</summary>
    public int DirectCount { get; }

    /// <summary>The index of the first input among the variables.</summary>
    public int FirstInput { get; }

    public int StepLength => FirstInput + plant.M;

    public int FirstWeight => StepLength + 1;

    public int VariableCount { get; }

    /// <summary>
    /// The value of each direct constraint; then for each one with braking, a number that is positive if it is near; and
    /// last each formula limit on the states alone, as it stands now.
    /// </summary>
    public Expression[] Watch { get; }

    /// <summary>The first of those values, which are on the inputs alone.</summary>
    public Expression[] Hard { get; }

    /// <summary>For each direct constraint, its slope by each input.</summary>
    public Expression[] Slopes { get; }

    /// <summary>The Hessian by the inputs of the weighted sum of the direct constraints. Empty if it is zero.</summary>
    public Expression[] Curvature { get; }

    /// <summary>The state after one step.</summary>
    public Expression[] Step { get; }

    /// <summary>The gradient of its weighted sum, by the states and then by the inputs.</summary>
    public Expression[] PullBack { get; }

    /// <summary>The value of each constraint with braking, at a state.</summary>
    public Expression[] Ahead { get; }

    /// <summary>The gradient of their weighted sum by the states.</summary>
    public Expression[] AheadSlopes { get; }

    private Expression Zero => graph.Constant(0);

    private Expression[] States => [.. Enumerable.Range(0, plant.N).Select(graph.Variable)];

    /// <summary>The model's rates, or those of its linearization [A B] if that is given. Lock the limits' graph.</summary>
    public static Expression[] RatesOf(Plant plant, double[] linearModel)
    {
        if (linearModel.Length == 0)
        {
            return plant.Problem.Formulas!.Rates;
        }

        LimitFormulas limits = plant.Limits.Formulas;
        ExpressionGraph graph = limits.Graph;
        Expression StateOffset(double at, int i) => plant.Periodic[i]
            ? graph.Make(Operation.Wrap, graph.Variable(i) - graph.Constant(at))
            : graph.Variable(i) - graph.Constant(at);
        Expression InputOffset(double at, int j) => graph.Variable(limits.FirstInput + j) - graph.Constant(at);
        Expression[] offsets = [.. plant.Setpoint.Select(StateOffset), .. plant.Law.Holding.Select(InputOffset)];
        return [.. linearModel.Chunk(offsets.Length).Select(row => graph.Dot(row.Select(graph.Constant), offsets))];
    }

    /// <summary>
    /// A formula under the input that holds a weighted sum of the states steady. That is one Newton step from the nominal holding
    /// input, the shortest in the inputs' usual sizes. Lock the limits' graph.
    /// </summary>
    public static Expression AtSteadyInput(Plant plant, Expression formula, Expression[] rates, double[] weights, double[] sizes)
    {
        LimitFormulas limits = plant.Limits.Formulas;
        ExpressionGraph graph = limits.Graph;
        Expression[] holding = [.. plant.Law.Holding.Select(graph.Constant)];
        Expression rate = graph.Dot(weights.Select(graph.Constant), rates);
        Expression drift = graph.Substitute([rate], limits.FirstInput, holding)[0];
        Expression[] effects = graph.Substitute(graph.Gradient(rate, limits.FirstInput, plant.M), limits.FirstInput, holding);
        Expression[] direction = [.. effects.Zip(sizes, (effect, size) => effect * graph.Constant(size * size))];
        Expression length = drift / graph.Dot(effects, direction);
        Expression[] steady = [.. holding.Zip(direction, (input, move) => input - length * move)];
        return graph.Substitute([formula], limits.FirstInput, steady)[0];
    }

    private Expression Now(FilterConstraint constraint)
    {
        Expression perUnit = graph.Constant(1 / constraint.Unit);
        Expression margin = graph.Constant(constraint.Margin);
        Expression value = plant.Limits.All[constraint.Limit].Formula * perUnit + margin;
        if (constraint.RateWeights.Length == 0)
        {
            return value;
        }

        // Where the minimum-phase output is too high, only passing the limit brings it back. So the limit gives way, by
        // twice that excess.
        Expression minimumPhase = constraint.HasTrap
            ? AtSteadyInput(plant, value, rates, constraint.RateWeights, sizes)
            : value + graph.Dot(constraint.RateWeights.Select(graph.Constant), rates) * perUnit;
        Expression excess = minimumPhase + margin;
        return constraint.IsMinimumPhase ? minimumPhase : value - excess - graph.Make(Operation.Abs, excess);
    }

    private Expression[] ByStates(Expression formula) => graph.Gradient(formula, 0, plant.N);

    private Expression[] ByInputs(Expression formula) => graph.Gradient(formula, FirstInput, plant.M);

    private Expression Weighted(IEnumerable<Expression> terms) =>
        graph.Dot(terms, Enumerable.Range(FirstWeight, VariableCount - FirstWeight).Select(graph.Variable));

    // The explicit midpoint rule, which is exact for a mass under a constant force. A map's rate in the middle of a step
    // is that of half a sample earlier, so one sample of it is exact too.
    private Expression[] Midpoint(Expression[] start, Expression length)
    {
        Expression[] Along(Expression time, Expression[] at) =>
            [.. graph.Substitute(rates, 0, at).Select((rate, i) => start[i] + time * rate)];
        return Along(length, Along(graph.Constant(0.5) * (length - graph.Constant(plant.Model.Map?.Period ?? 0)), start));
    }

    // value + lead × max(rate, 0) + AlarmDistance
    private Expression Alarm(Expression value, double lead)
    {
        Expression rate = graph.Dot(ByStates(value), rates);
        return value + graph.Constant(lead / 2) * (rate + graph.Make(Operation.Abs, rate)) + graph.Constant(AlarmDistance);
    }
}
