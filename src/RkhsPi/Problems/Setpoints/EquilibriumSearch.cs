using MathNet.Numerics.LinearAlgebra.Factorization;
using RkhsPi.Numerics;
using RkhsPi.Support;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;
using Vector = MathNet.Numerics.LinearAlgebra.Vector<double>;

namespace RkhsPi.Problems;

/// <summary>
/// Finds an equilibrium near a problem's set-point, by Gauss-Newton steps of least length. A point is the states and then the
/// inputs. The problem need not be sound, since this is how it is mended.
/// </summary>
internal sealed class EquilibriumSearch
{
    private const int MostSteps = 60;
    private const int MostHalvings = 30;

    // Each rate is measured by how much it changes over the variables' ranges.
    private const double AtRest = 1e-11;

    // With rows of unit length, a smaller singular value is the error of the differences.
    private const double LeastSingularValue = 1e-8;

    private readonly ControlProblem problem;
    private readonly Model model;
    private readonly double[] parameters;
    private readonly double[] setpoint;
    private readonly int n;

    public EquilibriumSearch(ControlProblem problem, double[]? parameters = null)
    {
        this.problem = problem;
        this.parameters = parameters ?? [.. problem.RuntimeParameters.Select(parameter => parameter.Value)];
        model = new Model(problem);
        n = problem.StateCount;
        setpoint = problem.Setpoint?.ToArray() ?? new double[n];
        problem.SetpointAt?.Invoke(this.parameters, setpoint);
        HalfWidths = [.. Enumerable.Range(0, n).Select(i => (problem.Domain.Upper[i] - problem.Domain.Lower[i]) / 2)];
    }

    public double[] HalfWidths { get; }

    /// <summary>The equilibrium at which only some states, and the inputs that are not given, have moved.</summary>
    /// <exception cref="ProblemException">None was found.</exception>
    public double[] WithFree(int[] states)
    {
        double[] freedoms = [.. HalfWidths.Select((width, i) => states.Contains(i) ? width : 0), .. new double[problem.InputCount]];
        string names = Spelling.List([.. states.Select(i => problem.StateNames[i])]);
        return Find(freedoms) ?? throw new ProblemException(
            "free", $"No equilibrium was found by moving {names} from the first guess. Guess again, or free more states. {Advice()}");
    }

    /// <summary>What to do about a set-point that is no equilibrium.</summary>
    public string Advice()
    {
        double[] freedoms = [.. HalfWidths, .. Equilibrium.InputUnits(problem, Guesses().First()[n..])];
        if (Find(freedoms) is not { } point)
        {
            return "No equilibrium was found near it, so check the model.";
        }

        // What is left of a zero is rounding.
        double Shown(int i) => Math.Abs(point[i]) < AtRest * HalfWidths[i] ? 0 : point[i];
        IEnumerable<string> entries = problem.StateNames.Select((name, i) => Invariant($"{name} = {Shown(i):g13}"));
        return $"The nearest equilibrium, with the holding input left out, is setpoint = {{ {string.Join(", ", entries)} }}. "
            + "To solve for some states, list them in free.";
    }

    /// <summary>The nearest equilibrium, or null. One within the inputs' limits is preferred.</summary>
    /// <param name="freedoms">The unit in which each entry's move is measured, or zero. An input that is not given is always free.</param>
    public double[]? Find(double[] freedoms)
    {
        Box limits = Equilibrium.InputLimits(problem);
        bool IsWithinLimits(double[] point) =>
            point[n..].Index().All(u => u.Item >= limits.Lower[u.Index] && u.Item <= limits.Upper[u.Index]);
        double[][] found = [.. Guesses().Select(guess => SolveFrom(guess, freedoms)).OfType<double[]>()];
        return found.FirstOrDefault(IsWithinLimits) ?? found.FirstOrDefault();
    }

    /// <summary>A row per rate, with its slopes by the entries of a point.</summary>
    public Matrix Slopes(double[] point) =>
        Matrix.Build.DenseOfRowMajor(n, point.Length, FiniteDifferences.Extrapolated(Rate, n, point, Sizes(point)));

    public double[] Sizes(double[] point) => [.. HalfWidths, .. Equilibrium.InputUnits(problem, point[n..])];

    private void Rate(ReadOnlySpan<double> point, Span<double> rate) => model.Rate(point[..n], point[n..], parameters, rate);

    private IEnumerable<double[]> Guesses()
    {
        Box limits = Equilibrium.InputLimits(problem);
        double Input(int j, double share, double unlimited) => (problem.HoldingInput?[j], limits.Upper[j] - limits.Lower[j]) switch
        {
            (double given and not double.NaN, _) => given,
            (_, double.PositiveInfinity) => Math.Clamp(unlimited, limits.Lower[j], limits.Upper[j]),
            _ => double.Lerp(limits.Lower[j], limits.Upper[j], share),
        };
        return from guess in ((double Share, double Unlimited)[])[(0.5, 0), (0.8, 1), (0.2, -1)]
               let inputs = Enumerable.Range(0, problem.InputCount).Select(j => Input(j, guess.Share, guess.Unlimited))
               select setpoint.Concat(inputs).ToArray();
    }

    private double[]? SolveFrom(double[] guess, double[] freedoms)
    {
        // Inputs that are not given move far more freely than any state.
        const double InputFreedom = 1e3;
        int[] unknown = Equilibrium.UnknownInputs(problem);
        Vector sizes = Vector.Build.Dense(Sizes(guess));
        double most = freedoms.Zip(sizes, (freedom, size) => freedom / size).Max();
        Vector units = sizes.MapIndexed((i, size) => unknown.Contains(i - n) ? InputFreedom * most * size : freedoms[i]);
        Vector point = Vector.Build.DenseOfArray(guess);
        for (int count = 0; ; count++)
        {
            Matrix slopes = Slopes(point.ToArray());
            Vector spans = (slopes.PointwiseAbs() * sizes).Add(1e-300);
            double Error(Vector at) => RateAt(at).PointwiseDivide(spans).L2Norm();
            Vector? step = count < MostSteps ? LeastStep(slopes, units, RateAt(point)) : null;
            IEnumerable<Vector> trials =
                Enumerable.Range(0, step is null ? 0 : MostHalvings).Select(k => point - Math.ScaleB(1, -k) * step!);
            if (trials.FirstOrDefault(trial => Error(trial) < Error(point)) is not { } better)
            {
                return Error(point) <= AtRest ? point.ToArray() : null;
            }

            point = better;
        }
    }

    private Vector RateAt(Vector point)
    {
        double[] rate = new double[n];
        Rate(point.ToArray(), rate);
        return Vector.Build.Dense(rate);
    }

    private static Vector? LeastStep(Matrix slopes, Vector units, Vector rate)
    {
        Matrix scaled = slopes.MapIndexed((_, j, slope) => slope * units[j]);
        Vector lengths = scaled.RowNorms(2).Map(length => length > 0 ? length : double.PositiveInfinity);
        if (!scaled.ForAll(double.IsFinite) || !rate.ForAll(double.IsFinite))
        {
            return null;
        }

        Svd<double> parts = scaled.MapIndexed((i, _, slope) => slope / lengths[i]).Svd();
        Vector along = parts.U.TransposeThisAndMultiply(rate.PointwiseDivide(lengths));
        Vector weights =
            Vector.Build.Dense(units.Count, k => k < parts.S.Count && parts.S[k] > LeastSingularValue ? along[k] / parts.S[k] : 0);
        return parts.VT.TransposeThisAndMultiply(weights).PointwiseMultiply(units);
    }
}
