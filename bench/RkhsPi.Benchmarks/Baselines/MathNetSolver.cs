using MathNet.Numerics.LinearAlgebra;

namespace RkhsPi.Benchmarks;

/// <summary>
/// The published method as a competent C# user would write it: MathNet.Numerics for the dense algebra, plain loops on all
/// cores for the kernel, and greedy selection in the Newton basis. It takes only the model and settings from the library.
/// </summary>
internal sealed class MathNetSolver(Experiment experiment)
{
    private readonly ControlProblem problem = experiment.Problem;
    private readonly Matrix<double> inverseWeight = Matrix<double>.Build.DenseOfArray(experiment.Problem.InputWeight).Inverse();
    private readonly double[,] weight = experiment.Problem.InputWeight;
    private readonly double gamma = experiment.Kernel.Gamma;
    private readonly bool gaussian = experiment.Kernel.Profile == KernelProfile.Gaussian;
    private Equation[] centers = [];
    private double[] weights = [];

    public void Solve(double[][] candidates)
    {
        Matrix<double> gain = Matrix<double>.Build.DenseOfArray(problem.Linearize().Gain);
        centers = Select([.. candidates.AsParallel().AsOrdered().Select(x => CloseLoop(x, experiment.InitialPolicy is null ? (-gain * Vector<double>.Build.Dense(x)).AsArray() : FirstInput(x)))]);
        for (int iteration = 0; iteration < 10; iteration++)
        {
            centers = iteration == 0 ? centers : [.. centers.AsParallel().AsOrdered().Select(center => CloseLoop(center.X, Input(center.X)))];
            Matrix<double> gram = Matrix<double>.Build.Dense(centers.Length, centers.Length);
            Parallel.For(0, centers.Length, j =>
            {
                for (int i = 0; i <= j; i++)
                {
                    gram.At(i, j, Entry(centers[i], centers[j]));
                    gram.At(j, i, gram.At(i, j));
                }
            });
            weights = gram.LU().Solve(Vector<double>.Build.DenseOfEnumerable(centers.Select(center => center.Target))).AsArray();
        }
    }

    public double[] Input(double[] x)
    {
        double[] gradient = new double[x.Length], g = new double[x.Length * inverseWeight.RowCount];
        Evaluate(x, gradient);
        problem.InputMatrix(x, g);
        return (inverseWeight * (Matrix<double>.Build.Dense(inverseWeight.RowCount, x.Length, g) * Vector<double>.Build.Dense(gradient)) * -0.5).AsArray();
    }

    public double Evaluate(double[] x, double[] gradient)
    {
        double value = 0, xx = Dot(x, x);
        for (int j = 0; j < centers.Length; j++)
        {
            (double[] y, double[] b, double w) = (centers[j].X, centers[j].Rate, weights[j]);
            (double term, double alongOffset, double alongCenter, double alongRate) = Term(xx, Dot(x, y), Dot(x, b), centers[j]);
            value += w * term;
            for (int i = 0; i < x.Length; i++)
            {
                gradient[i] += w * (alongOffset * (x[i] - y[i]) + alongCenter * y[i] + alongRate * b[i]);
            }
        }

        return value;
    }

    private static double Dot(double[] a, double[] b) => MathNet.Numerics.Providers.LinearAlgebra.LinearAlgebraControl.Provider.DotProduct(a, b);

    private double[] FirstInput(double[] x)
    {
        double[] u = new double[inverseWeight.RowCount];
        experiment.InitialPolicy!(x, u);
        return u;
    }

    private Equation CloseLoop(double[] x, double[] u)
    {
        double[] rate = new double[x.Length], g = new double[x.Length * u.Length];
        double cost = problem.StateCost(x) + u.Select((entry, j) => weight[j, j] * entry * entry).Sum();
        problem.Drift(x, rate);
        problem.InputMatrix(x, g);
        for (int k = 0; k < g.Length; k++)
        {
            rate[k / u.Length] += g[k] * u[k % u.Length];
        }

        return new(x, rate, -cost, Dot(x, x), Dot(x, rate));
    }

    private (double, double, double, double) Term(double xx, double t, double xb, Equation center)
    {
        double r2 = Math.Max(0, xx + center.Square - 2 * t), db = xb - center.Along, g2 = gamma * gamma, r = gaussian ? 0 : Math.Sqrt(r2), e = Math.Exp(gaussian ? -g2 * r2 : -gamma * r);
        (double p0, double p1, double p2) = gaussian ? (e, -2 * g2 * e, 4 * g2 * g2 * e) : (e * (1 + gamma * r), -g2 * e, r > 0 ? g2 * gamma * e / r : 0);
        return (t * (2 * p0 * xb - t * p1 * db), t * (2 * p1 * xb - t * p2 * db), 2 * (p0 * xb - t * p1 * db), t * (2 * p0 - t * p1));
    }

    private double Entry(Equation row, Equation center)
    {
        (double[] x, double[] a, double[] y, double[] b) = (row.X, row.Rate, center.X, center.Rate);
        double t = 0, xb = 0, ay = 0, ab = 0;
        for (int i = 0; i < x.Length; i++)
        {
            (t, xb, ay, ab) = (t + x[i] * y[i], xb + x[i] * b[i], ay + a[i] * y[i], ab + a[i] * b[i]);
        }

        (_, double alongOffset, double alongCenter, double alongRate) = Term(row.Square, t, xb, center);
        return alongOffset * (row.Along - ay) + alongCenter * ay + alongRate * ab;
    }

    private Equation[] Select(Equation[] candidates)
    {
        const int Stretch = 2048;
        List<double[]> basis = [];
        List<Equation> chosen = [];
        double[] residual = [.. candidates.Select(candidate => candidate.Target)];
        while (chosen.Count < experiment.MaxCenters)
        {
            int best = 0;
            for (int i = 1; i < residual.Length; i++)
            {
                best = Math.Abs(residual[i] * candidates[best].Target) > Math.Abs(residual[best] * candidates[i].Target) ? i : best;
            }

            double[] column = new double[candidates.Length];
            Parallel.For(0, (column.Length + Stretch - 1) / Stretch, part =>
            {
                Span<double> mine = column.AsSpan(part * Stretch, Math.Min(Stretch, column.Length - part * Stretch));
                for (int i = 0; i < mine.Length; i++)
                {
                    mine[i] = Entry(candidates[part * Stretch + i], candidates[best]);
                }

                foreach (double[] earlier in basis)
                {
                    ReadOnlySpan<double> theirs = earlier.AsSpan(part * Stretch, mine.Length);
                    double factor = earlier[best];
                    for (int i = 0; i < mine.Length; i++)
                    {
                        mine[i] -= factor * theirs[i];
                    }
                }
            });
            if (!(column[best] > 0))
            {
                break;
            }

            (double step, double scale) = (residual[best] / column[best], 1 / Math.Sqrt(column[best]));
            for (int i = 0; i < column.Length; i++)
            {
                (residual[i], column[i]) = (residual[i] - step * column[i], scale * column[i]);
            }

            basis.Add(column);
            chosen.Add(candidates[best]);
        }

        return [.. chosen];
    }

    private sealed record Equation(double[] X, double[] Rate, double Target, double Square, double Along);
}
