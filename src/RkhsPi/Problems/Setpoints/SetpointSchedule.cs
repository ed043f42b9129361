using System.Runtime.CompilerServices;
using RkhsPi.Formulas;

namespace RkhsPi.Problems;

/// <summary>
/// The set-point and its holding input at any values of the run-time parameters, with no allocation. An input that is not
/// given has a closed form where the rates are affine in it, and is searched for elsewhere. A fitted one would leave an
/// offset.
/// </summary>
internal sealed class SetpointSchedule
{
    private readonly Plant nominal;
    private readonly Tape? tape;

    public SetpointSchedule(Plant nominal)
    {
        this.nominal = nominal;
        Equations = new HoldingEquations(nominal);
        if (nominal.Problem.Formulas is not { } model)
        {
            Residuals = new HoldingResiduals(nominal, Equations);
            Search = new HoldingSearch(nominal, Equations, Residuals);
            return;
        }

        lock (model.Graph)
        {
            Residuals = new HoldingResiduals(nominal, Equations);
            Formulas = ClosedForm(model);
            tape = new Tape(Formulas);
            bool isExact = IsAffine || Equations.Unknown.All(j => Formulas[nominal.N + j].IsConstant);
            if (Equations.Unknown.Length > 0 && !(isExact && ParameterRange.Probes(nominal.Problem).All(Holds)))
            {
                Search = new HoldingSearch(nominal, Equations, Residuals);
                Formulas = GivenOrNominal(model);
                tape = new Tape(Formulas);
            }
        }
    }

    public HoldingEquations Equations { get; }

    public HoldingResiduals Residuals { get; }

    /// <summary>What finds and checks the unknown inputs, unless <see cref="Formulas"/> do.</summary>
    public HoldingSearch? Search { get; }

    /// <summary>
    /// For a model of formulas: the set-point, the holding input, and then any residuals that must vanish, as formulas
    /// whose variable k is parameter k.
    /// </summary>
    public Expression[]? Formulas { get; }

    private bool IsAffine =>
        Residuals.Formulas![Residuals.Count..].All(slope => slope.LastVariable < nominal.Parameters.Length);

    /// <summary>For a model of formulas, the holding input as such formulas. Newton steps take the place of any search.</summary>
    public Expression[] HoldingFormulas() => Search is null
        ? Formulas![nominal.N..(nominal.N + nominal.M)]
        : EquilibriumFormulas.Solve(nominal.Problem, [.. nominal.Setpoint, .. nominal.Law.Holding], freeStates: [])[nominal.N..];

    /// <summary>Returns whether the input holds the set-point, within its limits. If so, it is clipped to them.</summary>
    [SkipLocalsInit]
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public bool Evaluate(ReadOnlySpan<double> parameters, Span<double> setpoint, Span<double> holding)
    {
        bool holds = true;
        if (tape is null)
        {
            RunDelegate(parameters, setpoint, holding);
        }
        else
        {
            Span<double> results = stackalloc double[tape.OutputCount];
            tape.Run(parameters, results);
            holds = Unpack(results, setpoint, holding);
        }

        holds &= Search?.Find(parameters, setpoint, holding) ?? true;
        InputLaw law = nominal.Law;
        for (int j = 0; j < holding.Length; j++)
        {
            bool isInside = holding[j] > law.Lower[j] && holding[j] < law.Upper[j];
            holds &= isInside || ClipRounding(law, j, ref holding[j]);
        }

        return holds;
    }

    // An input that is beyond its limit by more than rounding stays there, so that a message can show it.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static bool ClipRounding(InputLaw law, int j, ref double input)
    {
        bool isWithin = HoldingSearch.IsWithinLimits(law, j, input);
        input = isWithin ? Math.Clamp(input, law.Lower[j], law.Upper[j]) : input;
        return isWithin;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    private static bool Unpack(ReadOnlySpan<double> results, Span<double> setpoint, Span<double> holding)
    {
        results[..setpoint.Length].CopyTo(setpoint);
        results.Slice(setpoint.Length, holding.Length).CopyTo(holding);
        bool holds = true;
        foreach (double residual in results[(setpoint.Length + holding.Length)..])
        {
            holds &= Math.Abs(residual) <= HoldingSearch.Tolerance;
        }

        return holds;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void RunDelegate(ReadOnlySpan<double> parameters, Span<double> setpoint, Span<double> holding)
    {
        nominal.Setpoint.CopyTo(setpoint);
        nominal.Law.Holding.CopyTo(holding);
        if (nominal.Problem.SetpointAt is { } setpointAt)
        {
            setpoint.Clear();
            setpointAt(parameters, setpoint);
        }
    }

    private bool Holds(double[] parameters) => Evaluate(parameters, new double[nominal.N], new double[nominal.M]);

    private Expression[] GivenOrNominal(FormulaModel model)
    {
        Expression Nominal(int index) => model.Graph.Constant(nominal.Law.Holding[index - model.N]);
        return model.WithParametersFirst([.. model.Setpoint.Select((given, index) => given ?? Nominal(index))]);
    }

    // One Newton step from the nominal input, which is exact if the rates are affine in it, or if it never moves.
    private Expression[] ClosedForm(FormulaModel model)
    {
        ExpressionGraph graph = model.Graph;
        int n = model.N;
        int count = nominal.Parameters.Length;
        Expression[] start = GivenOrNominal(model);
        Expression[] setpoint = start[..n];
        Expression[] input = start[n..];
        Expression[] variables = [.. setpoint, .. Enumerable.Range(0, count).Select(graph.Variable), .. input];
        Expression[] rates = graph.Substitute(model.Rates, 0, variables);
        Expression[] slopes = graph.Substitute(model.InputMatrix, 0, variables);
        Expression[] units = [.. Equations.Units.Select(graph.Constant)];
        Equations.Step(rates, slopes, units, input);

        // The step solves its first equation or is not finite. Others may become dependent on it, so they are checked.
        Expression[] found = [.. Equations.Unknown.Select(j => input[j])];
        Expression[] residuals = graph.Substitute(Residuals.Formulas![..Residuals.Count], count, found);
        bool NeedsCheck(Expression residual, int r) =>
            !residual.IsConstant && !Equations.Rows.Take(1).Contains(Residuals.States[r]);
        return [.. setpoint, .. input, .. residuals.Where(NeedsCheck)];
    }
}
