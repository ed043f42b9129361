using RkhsPi.Formulas;
using RkhsPi.Numerics;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;
using Vector = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace RkhsPi.Problems;

/// <summary>The limits on the states that a set-point lies on, and what follows from them.</summary>
internal sealed class TouchedLimits(Plant nominal, LimitFormulas formulas)
{
    // A set-point is on a limit if it is nearer than this share of half the formula's range over the domain.
    private const double Rounding = 1e-12;

    // Finite differences of a delegate are about this accurate.
    private const double Exact = 1e-6;
    private const int Probes = 256;

    private ControlProblem Problem => nominal.Problem;

    /// <summary>
    /// Half of a limit's range over the domain if the set-point lies on it anywhere in the run-time range, and else zero.
    /// </summary>
    public double TouchedSpan(Limit limit)
    {
        if (limit.Kind != LimitKind.State)
        {
            return 0;
        }

        Tape tape = new([limit.Formula]);
        double[] values = [.. States().Select(state => tape.Run([.. state, .. nominal.Parameters]))];
        double span = (values.Max() - values.Min()) / 2;
        bool IsOn(double[] parameters) => Math.Abs(tape.Run([.. SetpointAt(parameters), .. parameters])) <= Rounding * span;
        return ParameterRange.Probes(Problem).Append(nominal.Parameters).Any(IsOn) ? span : 0;
    }

    /// <summary>
    /// A speed that may not turn negative makes a position that must not pass its set-point, since it could never come
    /// back. In general that is a sum w · x whose rate is minus the limit's formula. Null if there is none.
    /// </summary>
    public Limit? OneWay(Limit touched)
    {
        int n = nominal.N;
        ModelDerivatives derivatives = new(nominal);
        Matrix a = Matrix.Build.DenseOfRowMajor(n, n, derivatives.Jacobian(nominal.Setpoint, nominal.Law.Holding));
        Matrix b = Matrix.Build.DenseOfRowMajor(n, nominal.M, derivatives.InputJacobian(nominal.Setpoint, nominal.Law.Holding));
        double[] slopes = new double[n + nominal.M];
        new Tape(formulas.Graph.Gradient(touched.Formula, 0, n)).Run([.. nominal.Setpoint, .. nominal.Parameters], slopes);
        if (!a.Append(b).ForAll(double.IsFinite) || !Spans.AllFinite(slopes))
        {
            return null;
        }

        Vector found = a.Append(b).Transpose().PseudoInverse() * -Vector.Build.Dense(slopes);
        double largest = found.Select((weight, i) => Math.Abs(weight) * nominal.HalfWidths[i]).Max();
        double[] weights = [.. found.Select((weight, i) => Math.Abs(weight) * nominal.HalfWidths[i] > Exact * largest ? weight : 0)];
        int[] used = [.. Enumerable.Range(0, n).Where(i => weights[i] != 0)];
        if (used.Length == 0 || used.Any(i => nominal.Periodic[i]) || !NeverFalls(weights, touched) || SetpointFormulas() is not { } goal)
        {
            return null;
        }

        ExpressionGraph graph = formulas.Graph;
        Expression sum = graph.Dot(weights.Select(graph.Constant), goal.Select((at, i) => graph.Variable(i) - at));
        string names = string.Join(" and ", used.Select(i => Problem.StateNames[i]));
        return new Limit(touched.Key, $"{names} short of the set-point, as {touched.Label} implies", sum, LimitKind.State);
    }

    private IEnumerable<double[]> States() => nominal.Domain.Sample(Probes, new Random(0)).Chunk(nominal.N);

    private double[] SetpointAt(double[] parameters)
    {
        double[] setpoint = Problem.SetpointAt is null ? nominal.Setpoint : new double[nominal.N];
        Problem.SetpointAt?.Invoke(parameters, setpoint);
        return setpoint;
    }

    // Null if a delegate moves it.
    private Expression[]? SetpointFormulas()
    {
        if (Problem.SetpointAt is null)
        {
            return [.. nominal.Setpoint.Select(formulas.Graph.Constant)];
        }

        return Problem.Formulas?.Setpoint[..nominal.N].OfType<Expression>().ToArray();
    }

    // Whether w · x rises or rests wherever the limit holds, whatever the input.
    private bool NeverFalls(double[] weights, Limit touched)
    {
        Tape limit = new([touched.Formula]);
        double[][] parameters = ParameterRange.Probes(Problem);
        double[] units = Equilibrium.InputUnits(Problem, nominal.Law.Holding);
        Random random = new(0);
        double[] rate = new double[nominal.N];
        return States().Index().All(probe =>
        {
            double[] at = parameters[probe.Index % parameters.Length];
            double[] input = nominal.Law.RandomInput(units, random);
            nominal.Model.Rate(probe.Item, input, at, rate);
            return limit.Run([.. probe.Item, .. at]) > 0 || Spans.Dot(weights, rate) >= 0;
        });
    }
}
