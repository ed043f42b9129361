using RkhsPi.Numerics;

namespace RkhsPi.Problems;

/// <summary>
/// Derivatives of any plant. They are exact for formulas. Finite differences serve for delegates, and for formulas such
/// as x sqrt(x² + y²), which are differentiable at a point where the chain rule gives 0/0.
/// </summary>
internal sealed class ModelDerivatives(Plant plant)
{
    private readonly FormulaModel? exact = plant.Problem.Formulas;
    private readonly int n = plant.N;

    /// <summary>The N × N matrix ∂(f + g u)/∂x, with one row per equation.</summary>
    public double[] Jacobian(double[] state, double[] input)
    {
        if (exact?.Jacobian(state, input) is { } formula && Spans.AllFinite(formula))
        {
            return formula;
        }

        return Extrapolate(1, step =>
        {
            double[] slopes = new double[n * n], sizes = new double[n * n], ahead = new double[n], behind = new double[n];
            for (int j = 0; j < n; j++)
            {
                double[] up = Moved(state, j, step), down = Moved(state, j, -step);
                plant.Rate(up, input, ahead);
                plant.Rate(down, input, behind);
                for (int i = 0; i < n; i++)
                {
                    (slopes[i * n + j], sizes[i * n + j]) = ((ahead[i] - behind[i]) / (up[j] - down[j]), (Math.Abs(ahead[i]) + Math.Abs(behind[i])) / plant.HalfWidths[j]);
                }
            }

            return (slopes, sizes);
        });
    }

    /// <summary>The N × N Hessian of the state cost h.</summary>
    public double[] CostHessian(double[] state)
    {
        if (exact?.CostHessian(state) is { } formula && Spans.AllFinite(formula))
        {
            return formula;
        }

        return Extrapolate(2, step =>
        {
            double[] curvatures = new double[n * n], sizes = new double[n * n];
            for (int i = 0; i < n; i++)
            {
                for (int j = 0; j <= i; j++)
                {
                    double Cost(int first, int second) => plant.StateCost(Moved(Moved(state, i, first * step), j, second * step));
                    double same = Cost(1, 1) + Cost(-1, -1), opposite = Cost(1, -1) + Cost(-1, 1), area = plant.HalfWidths[i] * plant.HalfWidths[j];
                    curvatures[i * n + j] = curvatures[j * n + i] = (same - opposite) / (4 * step * step * area);
                    sizes[i * n + j] = sizes[j * n + i] = (Math.Abs(same) + Math.Abs(opposite)) / area;
                }
            }

            return (curvatures, sizes);
        });
    }

    /// <summary>The gradient of h + ⟨costate, f + g u⟩ with respect to the state.</summary>
    public void HamiltonianGradient(ReadOnlySpan<double> state, ReadOnlySpan<double> input, ReadOnlySpan<double> costate, Span<double> gradient)
    {
        exact?.HamiltonianGradient(state, input, costate, gradient);
        if (exact is not null && Spans.AllFinite(gradient))
        {
            return;
        }

        Span<double> x = stackalloc double[n], rate = stackalloc double[n];
        state.CopyTo(x);
        for (int j = 0; j < n; j++)
        {
            // The central difference of fourth order.
            double step = plant.HalfWidths[j] / 2048, sum = 0;
            foreach ((int multiple, int weight) in (ReadOnlySpan<(int, int)>)[(1, 8), (-1, -8), (2, -1), (-2, 1)])
            {
                x[j] = state[j] + multiple * step;
                sum += weight * (plant.Rate(x, input, rate) + Spans.Dot(costate, rate));
            }

            (x[j], gradient[j]) = (state[j], sum / (12 * step));
        }
    }

    // Richardson extrapolation over halving steps. Each entry takes the estimate whose disagreement with its neighbours,
    // plus its rounding error, is least. One that is no larger than that error is zero.
    private static double[] Extrapolate(int derivative, Func<double, (double[] Quotients, double[] Sizes)> difference)
    {
        const int Levels = 24, Depth = 4;
        double step = 1.0 / 32;
        (double[] first, double[] sizes) = difference(step);
        double[] best = [.. first.Select(_ => double.NaN)], errors = [.. first.Select(_ => double.PositiveInfinity)];
        List<double[]> previous = [first];
        for (int level = 1; level < Levels; level++)
        {
            step /= 2;
            (double[] quotients, double[] here) = difference(step);
            List<double[]> row = [quotients];
            for (int k = 0; k < Math.Min(Depth, previous.Count); k++)
            {
                double[] finer = row[k], coarser = previous[k], improved = new double[first.Length];
                for (int i = 0; i < improved.Length; i++)
                {
                    sizes[i] = double.IsFinite(sizes[i]) ? sizes[i] : here[i];
                    improved[i] = finer[i] + (finer[i] - coarser[i]) / ((4 << (2 * k)) - 1);
                    double error = Math.Abs(improved[i] - coarser[i]) + 4e-15 * sizes[i] / Math.Pow(step, derivative);
                    (best[i], errors[i]) = error < errors[i] ? (improved[i], error) : (best[i], errors[i]);
                }

                row.Add(improved);
            }

            previous = row;
            if (errors.Zip(sizes).All(pair => pair.First <= 8e-15 * pair.Second / Math.Pow(step, derivative)))
            {
                break;
            }
        }

        return [.. best.Select((value, i) => Math.Abs(value) <= errors[i] ? 0 : value)];
    }

    private double[] Moved(double[] state, int index, double step)
    {
        double[] moved = [.. state];
        moved[index] += step * plant.HalfWidths[index];
        return moved;
    }
}
