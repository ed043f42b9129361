using System.Runtime.CompilerServices;
using RkhsPi.Formulas;

namespace RkhsPi.Problems;

/// <summary>
/// The set-point and its holding input at any values of the run-time parameters, with no allocation. An input that is
/// not given takes a fixed number of Newton steps from its nominal value. A fitted one would leave an offset.
/// </summary>
internal sealed class SetpointSchedule
{
    private const int MaxSteps = 12;

    // A step that moves no input by more than this share of its unit was not needed.
    private const double Settled = 1e-11;

    // The step of a central difference, as a share of an input's unit.
    private const double DifferenceStep = 1e-5;

    private readonly Plant nominal;
    private readonly HoldingEquations equations;
    private readonly double[] inputUnits;
    private readonly int steps;
    private readonly Tape? tape;

    private SetpointSchedule(Plant nominal, HoldingEquations equations, int steps)
    {
        this.nominal = nominal;
        this.equations = equations;
        this.steps = steps;
        inputUnits = Equilibrium.InputUnits(nominal.Problem, nominal.Law.Holding);
        if (nominal.Problem.Formulas is { } model)
        {
            lock (model.Graph)
            {
                Formulas = Unroll(model);
            }

            tape = new Tape(Formulas);
        }
    }

    /// <summary>
    /// For a model of formulas, the set-point and then the holding input as formulas whose variable k is parameter k.
    /// </summary>
    public Expression[]? Formulas { get; }

    /// <summary>The schedule with the fewest steps that settle the input all over the run-time range.</summary>
    public static SetpointSchedule Create(Plant nominal)
    {
        HoldingEquations equations = new(nominal);
        double[][] probes = ParameterRange.Probes(nominal.Problem);
        SetpointSchedule schedule = new(nominal, equations, 0);
        while (schedule.steps < MaxSteps)
        {
            SetpointSchedule longer = new(nominal, equations, schedule.steps + 1);
            if (probes.All(parameters => schedule.Agrees(longer, parameters)))
            {
                break;
            }

            schedule = longer;
        }

        return schedule;
    }

    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public void Evaluate(ReadOnlySpan<double> parameters, Span<double> setpoint, Span<double> holding)
    {
        if (tape is not null)
        {
            Span<double> both = stackalloc double[setpoint.Length + holding.Length];
            tape.Run(parameters, both);
            both[..setpoint.Length].CopyTo(setpoint);
            both[setpoint.Length..].CopyTo(holding);
            return;
        }

        nominal.Setpoint.CopyTo(setpoint);
        if (nominal.Problem.SetpointAt is { } setpointAt)
        {
            setpoint.Clear();
            setpointAt(parameters, setpoint);
        }

        nominal.Law.Holding.CopyTo(holding);
        for (int step = 0; step < steps; step++)
        {
            StepByDifferences(parameters, setpoint, holding);
        }
    }

    private bool Agrees(SetpointSchedule other, double[] parameters)
    {
        double[] setpoint = new double[nominal.N];
        double[] mine = new double[nominal.M];
        double[] theirs = new double[nominal.M];
        Evaluate(parameters, setpoint, mine);
        other.Evaluate(parameters, setpoint, theirs);
        return Enumerable.Range(0, nominal.M).All(j => Math.Abs(mine[j] - theirs[j]) <= Settled * inputUnits[j]);
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void StepByDifferences(ReadOnlySpan<double> parameters, ReadOnlySpan<double> setpoint, Span<double> input)
    {
        int n = nominal.N;
        int m = nominal.M;
        Span<double> slopes = stackalloc double[n * m];
        Span<double> rate = stackalloc double[n];
        Span<double> behind = stackalloc double[n];
        foreach (int j in equations.Unknown)
        {
            double at = input[j];
            double step = DifferenceStep * inputUnits[j];
            input[j] = at + step;
            nominal.Model.Rate(setpoint, input, parameters, rate);
            input[j] = at - step;
            nominal.Model.Rate(setpoint, input, parameters, behind);
            input[j] = at;
            for (int i = 0; i < n; i++)
            {
                slopes[i * m + j] = (rate[i] - behind[i]) / (2 * step);
            }
        }

        nominal.Model.Rate(setpoint, input, parameters, rate);
        equations.Step<double>(rate, slopes, equations.Units, stackalloc double[equations.ScratchLength], input);
    }

    private Expression[] Unroll(FormulaModel model)
    {
        ExpressionGraph graph = model.Graph;
        int n = model.N;
        Expression[] setpoint = [.. model.Setpoint[..n].Select(formula => formula!)];
        double[] holding = nominal.Law.Holding;
        Expression[] input = [.. model.Setpoint[n..].Select((given, j) => given ?? graph.Constant(holding[j]))];
        Expression[] ratesAndSlopes = graph.Substitute([.. model.Rates, .. model.InputMatrix], 0, setpoint);
        Expression[] units = [.. equations.Units.Select(graph.Constant)];
        for (int step = 0; step < steps; step++)
        {
            Expression[] at = graph.Substitute(ratesAndSlopes, model.FirstInput, input);
            Expression[] scratch = new Expression[equations.ScratchLength];
            equations.Step<Expression>(at.AsSpan(0, n), at.AsSpan(n), units, scratch, input);
        }

        return model.WithParametersFirst([.. setpoint, .. input]);
    }
}
