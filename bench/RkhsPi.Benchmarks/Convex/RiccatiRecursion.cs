using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Benchmarks;

/// <summary>
/// Minimizes a <see cref="LinearPlant"/>'s cost plus a quadratic in each entry of its path, with no limits. A path holds the
/// state and the input of each sample.
/// </summary>
internal sealed class RiccatiRecursion
{
    private const int SettlingSteps = 3000;

    private readonly int n;
    private readonly int size;
    private readonly double[,] transition;
    private readonly double[,] stageCost;
    private readonly double[,] lastValue;

    public RiccatiRecursion(LinearPlant plant)
    {
        n = plant.N;
        size = n + plant.M;
        (Matrix step, Matrix cost) = plant.Sampled();
        (transition, stageCost) = (step.ToArray(), cost.ToArray());
        lastValue = new double[size, size + 1];
        for (int k = 0; k < SettlingSteps; k++)
        {
            lastValue = StepBack(lastValue, new double[size], new double[size]);
        }
    }

    public double Cost(double[] path)
    {
        static double Form(double[,] matrix, double[] z, int count) =>
            Enumerable.Range(0, count * count).Sum(k => z[k / count] * matrix[k / count, k % count] * z[k % count]);
        double[][] nodes = [.. path.Chunk(size)];
        return nodes[..^1].Sum(node => Form(stageCost, node, size)) + Form(lastValue, nodes[^1], n) / 2;
    }

    /// <summary>Each entry z of the path is charged curvature z² / 2 + slope z.</summary>
    public double[] Minimize(double[] start, double[] curvatures, double[] slopes)
    {
        int horizon = curvatures.Length / size - 1;
        double[][,] models = new double[horizon + 1][,];
        models[horizon] = (double[,])lastValue.Clone();
        for (int i = 0; i < n; i++)
        {
            models[horizon][i, i] += curvatures[horizon * size + i];
            models[horizon][i, size] += slopes[horizon * size + i];
        }

        for (int k = horizon - 1; k >= 0; k--)
        {
            models[k] = StepBack(models[k + 1], curvatures.AsSpan(k * size), slopes.AsSpan(k * size));
        }

        double[] path = new double[curvatures.Length];
        start.CopyTo(path, 0);
        for (int k = 0; k < horizon; k++)
        {
            Span<double> z = path.AsSpan(k * size);
            for (int j = n; j < size; j++)
            {
                z[j] = -(models[k][j, size] + Dot(models[k], j, z[..j])) / models[k][j, j];
            }

            for (int i = 0; i < n; i++)
            {
                z[size + i] = Dot(transition, i, z[..size]);
            }
        }

        return path;
    }

    private static double Dot(double[,] matrix, int row, ReadOnlySpan<double> z)
    {
        double sum = 0;
        for (int i = 0; i < z.Length; i++)
        {
            sum += matrix[row, i] * z[i];
        }

        return sum;
    }

    // A model holds a Hessian, with the gradient as its last column. The inputs are eliminated from the last one down.
    // Their rows then give the feedback, and the states' rows the cost to go.
    private double[,] StepBack(double[,] next, ReadOnlySpan<double> curvatures, ReadOnlySpan<double> slopes)
    {
        double[,] model = new double[size, size + 1];
        Span<double> column = stackalloc double[n];
        for (int j = 0; j < size; j++)
        {
            column.Clear();
            for (int i = 0; i < n; i++)
            {
                model[j, size] += transition[i, j] * next[i, size];
                for (int k = 0; k < n; k++)
                {
                    column[k] += transition[i, j] * next[i, k];
                }
            }

            for (int l = 0; l <= j; l++)
            {
                double sum = 2 * stageCost[j, l];
                for (int k = 0; k < n; k++)
                {
                    sum += column[k] * transition[k, l];
                }

                model[j, l] = model[l, j] = sum;
            }

            model[j, j] += curvatures[j];
            model[j, size] += slopes[j];
        }

        for (int j = size - 1; j >= n; j--)
        {
            for (int i = 0; i < j; i++)
            {
                double factor = model[j, i] / model[j, j];
                model[i, size] -= factor * model[j, size];
                for (int l = 0; l < j; l++)
                {
                    model[i, l] -= factor * model[j, l];
                }
            }
        }

        return model;
    }
}
