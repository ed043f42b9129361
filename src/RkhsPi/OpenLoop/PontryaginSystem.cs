using System.Runtime.CompilerServices;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.OpenLoop;

/// <summary>
/// Pontryagin's conditions as a differential equation for y = (z, q): the distance from the set-point in half-widths of
/// the domain, and the costate ∇v, scaled to match.
/// </summary>
internal sealed class PontryaginSystem(Plant plant)
{
    private readonly ModelDerivatives derivatives = new(plant);
    private readonly double valueUnit = plant.Linear.LargestScaledEigenvalue + 1e-200;
    private readonly int n = plant.N;

    public Plant Plant => plant;

    public int Size => 2 * n;

    public double[] State(ReadOnlySpan<double> y)
    {
        double[] state = new double[n];
        for (int i = 0; i < n; i++)
        {
            state[i] = plant.Setpoint[i] + y[i] * plant.HalfWidths[i];
        }

        return state;
    }

    /// <summary>Writes y′ and the optimal input, and returns the running cost.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    public double Rate(ReadOnlySpan<double> y, Span<double> rate, Span<double> input)
    {
        Span<double> state = stackalloc double[n];
        Span<double> costate = stackalloc double[n];
        for (int i = 0; i < n; i++)
        {
            state[i] = plant.Setpoint[i] + y[i] * plant.HalfWidths[i];
            costate[i] = y[n + i] * valueUnit / plant.HalfWidths[i];
        }

        plant.WrapState(state, state);
        plant.OptimalInput(state, costate, input);
        double cost = plant.Rate(state, input, rate[..n]);
        derivatives.HamiltonianGradient(state, input, costate, rate[n..Size]);
        for (int i = 0; i < n; i++)
        {
            rate[i] /= plant.HalfWidths[i];
            rate[n + i] *= -plant.HalfWidths[i] / valueUnit;
        }

        return cost;
    }

    /// <summary>∂y′/∂y, row by row. It only steers Newton's method, so one-sided differences are enough.</summary>
    public double[] Jacobian(ReadOnlySpan<double> y)
    {
        double[] point = [.. y];
        double[] steps = [.. point.Select(at => 1e-7 * (1 + Math.Abs(at)))];
        double[] input = new double[plant.M];
        double[] columns = new double[Size * Size];
        FiniteDifferences.OneSided((at, rate) => Rate(at, rate, input), point, steps, columns);
        return Matrix.Build.Dense(Size, Size, columns).ToRowMajorArray();
    }

    /// <summary>Row i of the end condition q − 2Pz = 0, which comes from the terminal cost zᵀPz.</summary>
    public double[] EndCondition(int i)
    {
        double[] riccati = plant.Linear.Law.Riccati;
        double[] row = new double[Size];
        for (int j = 0; j < n; j++)
        {
            row[j] = -2 * riccati[i * n + j] * plant.HalfWidths[i] * plant.HalfWidths[j] / valueUnit;
        }

        row[n + i] = 1;
        return row;
    }
}
