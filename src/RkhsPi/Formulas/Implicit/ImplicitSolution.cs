using RkhsPi.Numerics;

namespace RkhsPi.Formulas;

/// <summary>The equations have no solution at a point, or none that is unique.</summary>
internal sealed class EquationException(string fault, double[] place) : Exception(fault)
{
    public double[] Place => place;
}

/// <summary>
/// Turns equations into formulas for their unknowns, which hold all over a box of the other variables. Linear ones become an
/// elimination. Others become a fixed number of Newton steps, whose derivatives converge as their values do.
/// </summary>
internal sealed class ImplicitSolution
{
    public const int MostUnknowns = 16;
    public const int MostSteps = 24;

    private const int Samples = 256;

    // Runs leave the box, so the steps should also suffice in one this many times as wide.
    private const double Widening = 2;

    // The last step moves no sample by more than the first share of the unknown's size. If it moves a point by more than the
    // second, the result is NaN. That is far above the rounding of single precision.
    private const double Converged = 1e-7;
    private const double NotConverged = 1e-3;

    // A determinant this far below the usual one is zero.
    private const double SingularShare = 1e-9;

    private readonly EquationSystem system;
    private readonly double[] lower;
    private readonly double[] upper;
    private readonly double[] nominal;
    private readonly double[] start;
    private readonly (double[] Known, double[] Unknown)[] solved;
    private readonly Elimination elimination;

    /// <param name="system">The equations.</param>
    /// <param name="box">The ends of each other variable, and a usual value.</param>
    /// <param name="guess">A first guess of the unknowns at the usual values.</param>
    /// <exception cref="EquationException">They are singular, or have no solution, somewhere in the box.</exception>
    public ImplicitSolution(EquationSystem system, (double Low, double High, double Usual)[] box, double[] guess)
    {
        this.system = system;
        lower = [.. box.Select(range => range.Low)];
        upper = [.. box.Select(range => range.High)];
        nominal = [.. box.Select(range => range.Usual)];
        start = system.IsLinear ? new double[system.Size] : FirstSolution(guess);
        double[][] points = [nominal, .. Points(widening: 1)];
        solved = [.. points.Select(point => (point, SolutionAt(point) ?? throw Unsolvable(point)))];
        CheckRegular();
        elimination = new([.. solved.Select(each => system.At(each.Known, each.Unknown).Jacobian.ToRowMajorArray())], system.Size);
    }

    /// <exception cref="EquationException">Newton's method takes too many steps somewhere.</exception>
    public Expression[] Formulas()
    {
        Expression[] first = [.. start.Select(system.Graph.Constant)];
        return system.IsLinear ? [.. Step(first).Select(step => -step)] : Iterated(first);
    }

    private double[] FirstSolution(double[] guess)
    {
        IEnumerable<double[]> guesses = ((double[])[0, 1, -1, 100]).Select(shift => guess.Select(at => at + shift).ToArray());
        return guesses.Select(each => system.Solve(nominal, each)).FirstOrDefault(found => found is not null)
            ?? throw new EquationException("has no solution, or no single one, that Newton's method finds", nominal);
    }

    private double[]? SolutionAt(double[] point) => system.IsLinear ? start : system.Solve(point, start);

    // Half of them are corners.
    private IEnumerable<double[]> Points(double widening)
    {
        Random random = new(0);
        double Share(int k) => widening * (k % 2 == 0 ? random.NextDouble() - 0.5 : random.Next(2) - 0.5) + 0.5;
        return Enumerable.Range(0, Samples).Select(k => lower.Zip(upper, (low, high) => low + Share(k) * (high - low)).ToArray());
    }

    // A solution ends where the equations become singular, so that is the place to name.
    private EquationException Unsolvable(double[] point)
    {
        double share = Bisection.Largest(share => SolutionAt(Toward(point, share)) is not null, 1);
        return new EquationException("is singular, or has no solution,", Toward(point, share));
    }

    private double[] Toward(double[] point, double share) => [.. nominal.Zip(point, (from, to) => from + share * (to - from))];

    private void CheckRegular()
    {
        double Determinant(double[] point) => SolutionAt(point) is { } unknown ? system.At(point, unknown).Jacobian.Determinant() : 0;
        double[] determinants = [.. solved.Select(each => Determinant(each.Known))];
        double usual = determinants.OrderBy(Math.Abs).ElementAt(determinants.Length / 2);
        double sign = Math.CopySign(1, determinants[0]);
        double[] lowest = solved[Enumerable.Range(0, solved.Length).MinBy(k => sign * determinants[k])].Known;
        lowest = CompassSearch.Minimize(point => sign * Determinant(point), lowest, lower, upper);
        bool IsRegular(double[] point) => sign * Determinant(point) > SingularShare * Math.Abs(usual);
        if (!IsRegular(lowest))
        {
            double share = IsRegular(nominal) ? Bisection.Largest(share => IsRegular(Toward(lowest, share)), 1) : 0;
            throw new EquationException("is singular", Toward(lowest, share));
        }
    }

    private Expression[] Step(Expression[] unknown)
    {
        Expression[] parts = system.Graph.Substitute([.. system.Residuals, .. system.Jacobian], system.FirstUnknown, unknown);
        return elimination.Solve(parts[system.Size..], parts[..system.Size]);
    }

    // No step may be longer than the farthest solution is from the first guess, or a flat place would throw it far off.
    private Expression[] Iterated(Expression[] unknown)
    {
        ExpressionGraph graph = system.Graph;
        double[][] further = [.. Points(Widening).Where(point => SolutionAt(point) is not null)];
        double[] sizes = [.. start.Select((at, i) => solved.Max(each => Math.Abs(each.Unknown[i] - at)) + Converged * Math.Abs(at))];
        sizes = [.. sizes.Select(size => size > 0 ? size : 1)];
        Expression Limited(Expression step, int i) =>
            graph.Make(Operation.Min, graph.Make(Operation.Max, step, graph.Constant(-sizes[i])), graph.Constant(sizes[i]));
        Expression Share(Expression step, int i) => graph.Make(Operation.Abs, step) * graph.Constant(1 / (sizes[i] + Math.Abs(start[i])));

        double[]? slow = null;
        Expression[]? enough = null;
        for (int count = 1; count <= MostSteps; count++)
        {
            Expression[] step = Step(unknown);
            unknown = [.. unknown.Select((at, i) => at - Limited(step[i], i))];
            Expression length = step.Select(Share).Aggregate((sum, each) => sum + each);
            Expression poison = graph.Make(Operation.Gate, length - graph.Constant(NotConverged), graph.Constant(double.NaN));
            Tape lengthAt = new([length]);
            bool IsSlow(double[] point) => !(lengthAt.Run(point) <= Converged);
            slow = solved.Select(each => each.Known).FirstOrDefault(IsSlow);
            Expression[] result = [.. unknown.Select(at => at + poison)];
            if (slow is null && !further.Any(IsSlow))
            {
                return result;
            }

            enough ??= slow is null ? result : null;
        }

        return enough ?? throw new EquationException(Invariant($"takes more than {MostSteps} Newton steps"), slow!);
    }
}
