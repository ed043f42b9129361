using RkhsPi.Formulas;
using RkhsPi.Problems;

namespace RkhsPi.Simulations;

/// <summary>The derivatives of one limit. Variables are counted with the states first, and then the inputs.</summary>
/// <param name="Variables">What the limit depends on.</param>
/// <param name="Curvatures">The entries of its Hessian. There are none unless it is convex.</param>
/// <param name="Tape">Gives the slope by each of those variables, and then those entries.</param>
internal sealed record LimitDerivatives(int[] Variables, Entry[] Curvatures, PackTape Tape)
{
    public int Count => Variables.Length + Curvatures.Length;
}

/// <summary>The compiled formulas of <see cref="PackLimits"/>, which all threads share.</summary>
internal sealed class LimitTapes
{
    private readonly Plant nominal;
    private readonly StateBound[] cautions;

    public LimitTapes(Plant nominal)
    {
        this.nominal = nominal;
        cautions = Singularities.Bounds(nominal);
        LimitFormulas formulas = Own.Formulas;
        All = [.. Own.All, .. cautions.Select(bound => formulas.Bound(bound.State, bound.End, isUpper: bound.Offset > 0))];
        Values = new PackTape([.. All.Select(limit => limit.Formula)], formulas.VariableCount);
        lock (formulas.Graph)
        {
            Derivatives = [.. All.Select(limit => Differentiate(limit.Formula))];
        }
    }

    public LimitSet Own => nominal.Limits;

    public Limit[] All { get; }

    public PackTape Values { get; }

    public LimitDerivatives[] Derivatives { get; }

    public double CautionUnit(int limit) => Math.Abs(cautions[limit - Own.All.Length].Offset);

    /// <summary>A caution's excess at its singularity.</summary>
    public double SingularExcess(int limit) => cautions[limit - Own.All.Length].Gap / CautionUnit(limit);

    private LimitDerivatives Differentiate(Expression formula)
    {
        LimitFormulas formulas = Own.Formulas;
        Expression[] Gradient(Expression of) =>
            [.. formulas.Graph.Gradient(of, 0, nominal.N), .. formulas.Graph.Gradient(of, formulas.FirstInput, nominal.M)];
        Expression[] gradient = Gradient(formula);
        int[] variables = [.. Enumerable.Range(0, gradient.Length).Where(i => !gradient[i].Is(0))];
        (Entry Place, Expression Formula)[] hessian =
        [
            .. from row in Own.IsConvex(formula) ? variables : []
               from entry in Gradient(gradient[row]).Index()
               where !entry.Item.Is(0)
               select (new Entry(row, entry.Index), entry.Item),
        ];
        Expression[] outputs = [.. variables.Select(i => gradient[i]), .. hessian.Select(entry => entry.Formula)];
        return new(variables, [.. hessian.Select(entry => entry.Place)], new PackTape(outputs, formulas.VariableCount));
    }
}
