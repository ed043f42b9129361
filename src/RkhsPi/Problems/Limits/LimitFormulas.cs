using RkhsPi.Formulas;
using RkhsPi.Support;

namespace RkhsPi.Problems;

/// <summary>A problem's state limits and formula limits, compiled once for all values of the run-time parameters.</summary>
internal sealed class LimitFormulas
{
    private readonly ControlProblem problem;
    private readonly int n;

    /// <exception cref="ProblemException">A formula is at fault.</exception>
    public LimitFormulas(Plant nominal)
    {
        problem = nominal.Problem;
        n = problem.StateCount;
        FirstInput = n + problem.RuntimeParameters.Count;
        VariableCount = FirstInput + problem.InputCount;
        Lower = problem.StateLimits?.Lower.ToArray() ?? [.. Enumerable.Repeat(double.NegativeInfinity, n)];
        Upper = problem.StateLimits?.Upper.ToArray() ?? [.. Enumerable.Repeat(double.PositiveInfinity, n)];
        Scope = problem.Formulas?.Scope ?? ScopeOfNames();
        lock (Graph)
        {
            Limit[] bounds =
            [
                .. from i in Enumerable.Range(0, n)
                   from side in new[] { (IsUpper: false, End: Lower[i]), (IsUpper: true, End: Upper[i]) }
                   where double.IsFinite(side.End)
                   select Bound(i, side.End, side.IsUpper),
            ];
            BoundCount = bounds.Length;
            TouchedLimits touched = new(nominal, this);
            Limit Measured(Limit limit) => limit with { TouchedSpan = touched.TouchedSpan(limit) };
            Limit[] given = [.. bounds.Concat(problem.FormulaLimits.SelectMany(limit => Compile(Scope, limit))).Select(Measured)];
            IEnumerable<Limit> implied = given.Where(limit => limit.IsTouched).Select(touched.OneWay).OfType<Limit>();
            All = [.. given, .. implied.Select(limit => Measured(limit) with { IsImplied = true })];
        }

        Tape = new Tape([.. All.Select(limit => limit.Formula)], isHot: true);
    }

    /// <summary>The names that a limit or a sensor may use.</summary>
    public FormulaScope Scope { get; }

    /// <summary>The graph of the formulas, which is the model's if that has one. Lock it while adding to it.</summary>
    public ExpressionGraph Graph => Scope.Graph;

    public Limit[] All { get; }

    /// <summary>How many of them are fixed bounds of states. Those come first.</summary>
    public int BoundCount { get; }

    /// <summary>Gives the formula of each limit.</summary>
    public Tape Tape { get; }

    /// <summary>The index of the first input among the variables.</summary>
    public int FirstInput { get; }

    public int VariableCount { get; }

    /// <summary>The fixed lower bound of each state, infinite where there is none.</summary>
    public double[] Lower { get; }

    public double[] Upper { get; }

    /// <summary>A limit on one state.</summary>
    public Limit Bound(int state, double end, bool isUpper)
    {
        lock (Graph)
        {
            string name = problem.StateNames[state];
            return End(name, Graph.Variable(state), Invariant($"{end:G6}"), Graph.Constant(end), isUpper);
        }
    }

    // The names of a model of delegates need be valid in a formula only if there is one.
    private FormulaScope ScopeOfNames()
    {
        if (problem.FormulaLimits.Count + problem.Sensors.Count == 0)
        {
            return new FormulaScope([], []);
        }

        string[] parameters = [.. problem.RuntimeParameters.Select(parameter => parameter.Name)];
        return new ModelText([.. problem.StateNames], [.. problem.InputNames], [], [], "") { Runtime = parameters }
            .CreateScope();
    }

    private IEnumerable<Limit> Compile(FormulaScope scope, FormulaLimit? limit)
    {
        if (limit is null or { Lower: null, Upper: null })
        {
            throw new ProblemException("limits", "A formula limit must not be null, and must have at least one end.");
        }

        string key = "limits." + limit.Formula;
        Expression quantity = scope.Compile(key, limit.Formula);
        if (!UsesState(quantity) && !UsesInput(quantity))
        {
            string fault = $"{Spelling.Quote(limit.Formula)} depends on no state and no input";
            throw new ProblemException(key, $"{fault}, so no controller can keep it within limits.");
        }

        foreach ((string? text, bool isUpper) in new[] { (limit.Lower, false), (limit.Upper, true) })
        {
            if (text is not null)
            {
                yield return End(limit.Formula, quantity, text, CompileEnd(scope, key, text), isUpper);
            }
        }
    }

    private Expression CompileEnd(FormulaScope scope, string key, string text)
    {
        Expression end = scope.Compile(key, text);
        if (UsesState(end) || UsesInput(end))
        {
            string fault = $"An end of {Spelling.Printable(key)} may depend only on parameters, unlike {Spelling.Quote(text)}.";
            throw new ProblemException(key, $"{fault} Define the difference of the two, and limit that at zero.");
        }

        return end;
    }

    private Limit End(string name, Expression quantity, string endText, Expression end, bool isUpper)
    {
        LimitKind kind = (UsesState(quantity), UsesInput(quantity)) switch
        {
            (true, true) => LimitKind.Mixed,
            (true, false) => LimitKind.State,
            _ => LimitKind.Input,
        };
        string label = $"{name} {(isUpper ? "<=" : ">=")} {endText}";
        return new Limit("limits." + name, label, isUpper ? quantity - end : end - quantity, kind);
    }

    private bool UsesState(Expression formula) => formula.FirstVariable < n;

    private bool UsesInput(Expression formula) => formula.LastVariable >= FirstInput;
}
