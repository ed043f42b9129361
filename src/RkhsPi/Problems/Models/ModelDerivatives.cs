using RkhsPi.Numerics;

namespace RkhsPi.Problems;

/// <summary>
/// Derivatives of any plant. They are exact for formulas. Finite differences serve for delegates, and for formulas such
/// as x sqrt(x² + y²), which are differentiable at a point where the chain rule gives 0/0.
/// </summary>
internal sealed class ModelDerivatives(Plant plant)
{
    private readonly FormulaDerivatives? exact = plant.Problem.Formulas?.Derivatives;
    private readonly int n = plant.N;
    private readonly int m = plant.M;

    /// <summary>The N × N matrix ∂F/∂x, with one row per equation.</summary>
    public double[] Jacobian(double[] state, double[] input)
    {
        if (Exactly(state, input, (x, u) => exact!.Jacobian(x, u, plant.Parameters)) is { } formula)
        {
            return formula;
        }

        void Rate(ReadOnlySpan<double> x, Span<double> rate) => plant.Model.Rate(x, input, plant.Parameters, rate);
        return FiniteDifferences.Extrapolated(Rate, n, state, plant.HalfWidths);
    }

    /// <summary>The N × M matrix ∂F/∂u, with one row per equation.</summary>
    public double[] InputJacobian(double[] state, double[] input)
    {
        if (plant.Model.HasInputMatrix)
        {
            double[] g = new double[n * m];
            plant.InputMatrix(state, g);
            return g;
        }

        if (Exactly(state, input, (x, u) => exact!.InputJacobian(x, u, plant.Parameters)) is { } formula)
        {
            return formula;
        }

        void Rate(ReadOnlySpan<double> u, Span<double> rate) => plant.Model.Rate(state, u, plant.Parameters, rate);
        return FiniteDifferences.Extrapolated(Rate, n, input, Equilibrium.InputUnits(plant.Problem, input));
    }

    /// <summary>The N × N Hessian of the state cost h.</summary>
    public double[] CostHessian(double[] state) =>
        Exactly(state, new double[m], (x, _) => exact!.CostHessian(x, plant.Parameters))
        ?? Richardson.Extrapolate(2, step => CostCurvatures(state, step));

    /// <summary>The gradient of the running cost plus ⟨costate, F⟩ with respect to the state.</summary>
    public void HamiltonianGradient(
        ReadOnlySpan<double> state, ReadOnlySpan<double> input, ReadOnlySpan<double> costate, Span<double> gradient)
    {
        exact?.HamiltonianGradient(state, input, plant.Parameters, costate, gradient);
        if (exact is not null && Spans.AllFinite(gradient))
        {
            AddCrossTerm(input, gradient);
            return;
        }

        // The central difference of fourth order, at about the step where its error meets the rounding.
        const double Step = 1.0 / 2048;
        Span<double> x = stackalloc double[n];
        Span<double> rate = stackalloc double[n];
        state.CopyTo(x);
        for (int j = 0; j < n; j++)
        {
            double step = Step * plant.HalfWidths[j];
            double sum = 0;
            foreach ((int multiple, int weight) in (ReadOnlySpan<(int, int)>)[(1, 8), (-1, -8), (2, -1), (-2, 1)])
            {
                x[j] = state[j] + multiple * step;
                sum += weight * (plant.Rate(x, input, rate) + Spans.Dot(costate, rate));
            }

            x[j] = state[j];
            gradient[j] = sum / (12 * step);
        }
    }

    private static double[] Moved(double[] point, int index, double distance)
    {
        double[] moved = [.. point];
        moved[index] += distance;
        return moved;
    }

    // The point moved by far too little to matter, in a direction that no kink is likely to follow.
    private static double[] Nudged(double[] point, double multiple)
    {
        const double RelativeNudge = 1e-13;
        const double NudgeFromZero = 1e-30;
        double Nudge(double at) => RelativeNudge * Math.Abs(at) + NudgeFromZero;
        return [.. point.Select((at, i) => at + multiple * Math.Sqrt(i + 2) * Nudge(at))];
    }

    // The limit toward a kink, from values at a tiny distance and at many times that distance.
    private static double LimitAtKink(double near, double far)
    {
        const double Agreement = 0.01;
        if (Math.Abs(near - far) <= Agreement * Math.Abs(far))
        {
            return near;
        }

        return Math.Abs(near) < Math.Abs(far) ? 0 : double.NaN;
    }

    // A derivative by its formula, or null if there is none or it is not finite. On a kink, as that of abs(x)² at zero,
    // the chain rule is wrong, so this takes the mean of the limits from both sides.
    private double[]? Exactly(double[] state, double[] input, Func<double[], double[], double[]> derivative)
    {
        const double Farther = 16;
        if (exact is null)
        {
            return null;
        }

        IEnumerable<double> BothSides(double multiple)
        {
            double[] ahead = derivative(Nudged(state, multiple), Nudged(input, multiple));
            double[] behind = derivative(Nudged(state, -multiple), Nudged(input, -multiple));
            return ahead.Zip(behind, (first, second) => (first + second) / 2);
        }

        double[] result = exact.IsOnKink(state, input, plant.Parameters)
            ? [.. BothSides(1).Zip(BothSides(Farther), LimitAtKink)]
            : derivative(state, input);
        return Spans.AllFinite(result) ? result : null;
    }

    private Quotients CostCurvatures(double[] state, double step)
    {
        double[] units = plant.HalfWidths;
        Quotients quotients = new(new double[n * n], new double[n * n]);
        for (int i = 0; i < n; i++)
        {
            for (int j = 0; j <= i; j++)
            {
                double Cost(int first, int second) =>
                    plant.StateCost(Moved(Moved(state, i, first * step * units[i]), j, second * step * units[j]));
                double same = Cost(1, 1) + Cost(-1, -1);
                double opposite = Cost(1, -1) + Cost(-1, 1);
                double area = units[i] * units[j];
                quotients.Values[i * n + j] = quotients.Values[j * n + i] = (same - opposite) / (4 * step * step * area);
                quotients.Sizes[i * n + j] = quotients.Sizes[j * n + i] = (Math.Abs(same) + Math.Abs(opposite)) / area;
            }
        }

        return quotients;
    }

    // Adds 2N(u − u₀).
    private void AddCrossTerm(ReadOnlySpan<double> input, Span<double> gradient)
    {
        for (int i = 0; plant.CrossWeight is not null && i < n; i++)
        {
            for (int j = 0; j < m; j++)
            {
                gradient[i] += 2 * plant.CrossWeight[i * m + j] * (input[j] - plant.Law.Holding[j]);
            }
        }
    }
}
