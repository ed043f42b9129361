using MathNet.Numerics.LinearAlgebra;
using MathNet.Numerics.Providers.LinearAlgebra;

namespace RkhsPi.Benchmarks;

/// <summary>
/// The published method as a competent C# user would write it: MathNet.Numerics for the dense algebra, plain loops on
/// all cores for the kernel, and greedy selection in the Newton basis. It takes only the model and settings from the
/// library.
/// </summary>
internal sealed class MathNetSolver(Experiment experiment)
{
    private const int Iterations = 10;
    private const int CandidatesPerTask = 2048;

    private readonly ControlProblem problem = experiment.Problem;
    private readonly double[,] weight = experiment.Problem.InputWeight;
    private readonly Matrix<double> inverseWeight =
        Matrix<double>.Build.DenseOfArray(experiment.Problem.InputWeight).Inverse();
    private readonly double gamma = experiment.Kernel.Gamma;
    private readonly bool gaussian = experiment.Kernel.Profile == KernelProfile.Gaussian;
    private Equation[] centers = [];
    private double[] weights = [];

    public void Solve(double[][] candidates)
    {
        Matrix<double> gain = -Matrix<double>.Build.DenseOfArray(problem.Linearize().Gain);
        centers = Select([.. candidates.AsParallel().AsOrdered().Select(x => CloseLoop(x, FirstInput(x, gain)))]);
        weights = Interpolate();
        for (int iteration = 1; iteration < Iterations; iteration++)
        {
            centers = [.. centers.AsParallel().AsOrdered().Select(center => CloseLoop(center.X, Input(center.X)))];
            weights = Interpolate();
        }
    }

    /// <summary>u = −R⁻¹gᵀ∇v / 2.</summary>
    public double[] Input(double[] x)
    {
        double[] gradient = new double[x.Length];
        Evaluate(x, gradient);
        double[] g = new double[x.Length * problem.InputCount];
        problem.InputMatrix(x, g);
        Matrix<double> transposed = Matrix<double>.Build.Dense(problem.InputCount, x.Length, g);
        return (inverseWeight * (transposed * Vector<double>.Build.Dense(gradient)) * -0.5).AsArray();
    }

    public double Evaluate(double[] x, double[] gradient)
    {
        double value = 0;
        double xx = Dot(x, x);
        for (int j = 0; j < centers.Length; j++)
        {
            double[] y = centers[j].X;
            double[] b = centers[j].Rate;
            double w = weights[j];
            Term term = TermAt(xx, Dot(x, y), Dot(x, b), centers[j]);
            value += w * term.Value;
            for (int i = 0; i < x.Length; i++)
            {
                gradient[i] += w * (term.AlongOffset * (x[i] - y[i]) + term.AlongCenter * y[i] + term.AlongRate * b[i]);
            }
        }

        return value;
    }

    private static double Dot(double[] a, double[] b) => LinearAlgebraControl.Provider.DotProduct(a, b);

    private static int LargestRelativeResidual(double[] residuals, Equation[] candidates)
    {
        int best = 0;
        for (int i = 1; i < residuals.Length; i++)
        {
            if (Math.Abs(residuals[i] * candidates[best].Target) > Math.Abs(residuals[best] * candidates[i].Target))
            {
                best = i;
            }
        }

        return best;
    }

    private double[] FirstInput(double[] x, Matrix<double> gain)
    {
        if (experiment.InitialPolicy is null)
        {
            return (gain * Vector<double>.Build.Dense(x)).AsArray();
        }

        double[] u = new double[problem.InputCount];
        experiment.InitialPolicy(x, u);
        return u;
    }

    private Equation CloseLoop(double[] x, double[] u)
    {
        double[] rate = new double[x.Length];
        double[] g = new double[x.Length * u.Length];
        problem.Drift(x, rate);
        problem.InputMatrix(x, g);
        for (int k = 0; k < g.Length; k++)
        {
            rate[k / u.Length] += g[k] * u[k % u.Length];
        }

        double cost = problem.StateCost(x) + u.Select((entry, j) => weight[j, j] * entry * entry).Sum();
        return new(x, rate, -cost, Dot(x, x), Dot(x, rate));
    }

    private double[] Interpolate()
    {
        Matrix<double> gram = Matrix<double>.Build.Dense(centers.Length, centers.Length);
        Parallel.For(0, centers.Length, j =>
        {
            for (int i = 0; i <= j; i++)
            {
                double entry = Entry(centers[i], centers[j]);
                gram.At(i, j, entry);
                gram.At(j, i, entry);
            }
        });
        Vector<double> targets = Vector<double>.Build.DenseOfEnumerable(centers.Select(center => center.Target));
        return gram.LU().Solve(targets).AsArray();
    }

    // The Gaussian or Matérn 3/2 function φ0 of the distance r, with φ1 = φ0′/r and φ2 = φ1′/r.
    private (double Phi0, double Phi1, double Phi2) Profile(double r2)
    {
        double gamma2 = gamma * gamma;
        if (gaussian)
        {
            double bell = Math.Exp(-gamma2 * r2);
            return (bell, -2 * gamma2 * bell, 4 * gamma2 * gamma2 * bell);
        }

        double r = Math.Sqrt(r2);
        double decay = Math.Exp(-gamma * r);
        return (decay * (1 + gamma * r), -gamma2 * decay, r > 0 ? gamma2 * gamma * decay / r : 0);
    }

    // A center's basis function at a point x, from ⟨x, x⟩, t = ⟨x, y⟩ and ⟨x, b⟩.
    private Term TermAt(double xx, double t, double xb, Equation center)
    {
        (double phi0, double phi1, double phi2) = Profile(Math.Max(0, xx + center.XX - 2 * t));
        double gap = xb - center.XRate;
        return new Term(
            Value: t * (2 * phi0 * xb - t * phi1 * gap),
            AlongOffset: t * (2 * phi1 * xb - t * phi2 * gap),
            AlongCenter: 2 * (phi0 * xb - t * phi1 * gap),
            AlongRate: t * (2 * phi0 - t * phi1));
    }

    private double Entry(Equation row, Equation center)
    {
        double[] x = row.X;
        double[] a = row.Rate;
        double[] y = center.X;
        double[] b = center.Rate;
        double xy = 0, xb = 0, ay = 0, ab = 0;
        for (int i = 0; i < x.Length; i++)
        {
            xy += x[i] * y[i];
            xb += x[i] * b[i];
            ay += a[i] * y[i];
            ab += a[i] * b[i];
        }

        Term term = TermAt(row.XX, xy, xb, center);
        return term.AlongOffset * (row.XRate - ay) + term.AlongCenter * ay + term.AlongRate * ab;
    }

    private Equation[] Select(Equation[] candidates)
    {
        List<double[]> basis = [];
        List<Equation> chosen = [];
        double[] residuals = [.. candidates.Select(candidate => candidate.Target)];
        while (chosen.Count < experiment.MaxCenters)
        {
            int best = LargestRelativeResidual(residuals, candidates);
            double[] column = OrthogonalColumn(candidates, best, basis);
            if (!(column[best] > 0))
            {
                break;
            }

            double step = residuals[best] / column[best];
            double scale = 1 / Math.Sqrt(column[best]);
            for (int i = 0; i < column.Length; i++)
            {
                residuals[i] -= step * column[i];
                column[i] *= scale;
            }

            basis.Add(column);
            chosen.Add(candidates[best]);
        }

        return [.. chosen];
    }

    // One column of the candidates' Gram matrix, less its part along the basis so far.
    private double[] OrthogonalColumn(Equation[] candidates, int index, List<double[]> basis)
    {
        double[] column = new double[candidates.Length];
        Parallel.For(0, (column.Length + CandidatesPerTask - 1) / CandidatesPerTask, task =>
        {
            int first = task * CandidatesPerTask;
            Span<double> part = column.AsSpan(first, Math.Min(CandidatesPerTask, column.Length - first));
            for (int i = 0; i < part.Length; i++)
            {
                part[i] = Entry(candidates[first + i], candidates[index]);
            }

            foreach (double[] earlier in basis)
            {
                ReadOnlySpan<double> earlierPart = earlier.AsSpan(first, part.Length);
                double factor = earlier[index];
                for (int i = 0; i < part.Length; i++)
                {
                    part[i] -= factor * earlierPart[i];
                }
            }
        });
        return column;
    }

    private readonly record struct Term(double Value, double AlongOffset, double AlongCenter, double AlongRate);

    private sealed record Equation(double[] X, double[] Rate, double Target, double XX, double XRate);
}
