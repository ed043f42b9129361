using MathNet.Numerics.LinearAlgebra;

namespace RkhsPi.Problems;

/// <summary>Finds the input that holds the set-point, and checks that it does.</summary>
internal static class Equilibrium
{
    // The rate left at the set-point may be this fraction of the rates that occur in the domain.
    private const double Tolerance = 1e-8;

    public static InputLaw InputLaw(Plant plant)
    {
        ControlProblem problem = plant.Problem;
        int m = plant.M;
        double[,] weight = problem.InputWeight;
        double[] holding = HoldingInput(plant, weight);
        double[] lower = problem.InputLimits?.Lower.ToArray() ?? [.. Enumerable.Repeat(double.NegativeInfinity, m)];
        double[] upper = problem.InputLimits?.Upper.ToArray() ?? [.. Enumerable.Repeat(double.PositiveInfinity, m)];
        for (int j = 0; j < m; j++)
        {
            if (!(holding[j] >= lower[j] && holding[j] <= upper[j]))
            {
                string name = problem.InputNames[j];
                throw new ProblemException("limits." + name, Invariant(
                    $"Holding the set-point takes {name} = {holding[j]:G6}, which lies outside the limits [{lower[j]}, {upper[j]}]."));
            }
        }

        return new([.. Enumerable.Range(0, m * m).Select(k => (weight[k / m, k % m] + weight[k % m, k / m]) / 2)], holding, lower, upper);
    }

    private static double[] HoldingInput(Plant plant, double[,] weight)
    {
        (int n, int m) = (plant.N, plant.M);
        double[] drift = new double[n], g = new double[n * m];
        plant.Drift(plant.Setpoint, drift);
        plant.InputMatrix(plant.Setpoint, g);
        double[] holding = plant.Problem.HoldingInput?.ToArray() ?? [.. Enumerable.Repeat(double.NaN, m)];
        int[] unknown = [.. Enumerable.Range(0, m).Where(j => double.IsNaN(holding[j]))];
        foreach (int j in unknown)
        {
            holding[j] = 0;
        }

        double[] typical = TypicalRates(plant);
        double Rate(int i) => drift[i] + Enumerable.Range(0, m).Sum(j => g[i * m + j] * holding[j]);
        if (unknown.Length > 0 && Enumerable.Range(0, n).Any(i => Math.Abs(Rate(i)) > 1e-14 * typical[i]))
        {
            // Redundant actuators share the load at the least cost, taking R as diagonal.
            double[] unit = [.. unknown.Select(j => 1 / Math.Sqrt(weight[j, j]))];
            double[] rowSize = [.. Enumerable.Range(0, n).Select(i => Math.Max(typical[i], 1e-300) + unknown.Select((j, k) => Math.Abs(g[i * m + j]) * unit[k]).Sum())];
            Vector<double> solution = Matrix<double>.Build.Dense(n, unknown.Length, (i, k) => g[i * m + unknown[k]] * unit[k] / rowSize[i]).PseudoInverse()
                * Vector<double>.Build.Dense(n, i => -Rate(i) / rowSize[i]);
            for (int k = 0; k < unknown.Length; k++)
            {
                holding[unknown[k]] = solution[k] * unit[k];
            }
        }

        for (int i = 0; i < n; i++)
        {
            double inputs = Enumerable.Range(0, m).Sum(j => Math.Abs(g[i * m + j] * holding[j]));
            if (!(Math.Abs(Rate(i)) <= Tolerance * (typical[i] + inputs)) || double.IsInfinity(inputs))
            {
                throw new ProblemException("setpoint", Invariant(
                    $"The set-point is not an equilibrium: the derivative of {plant.Problem.StateNames[i]} is {Rate(i):G4} there, with the {(unknown.Length > 0 ? "best" : "given")} holding input. If you rounded the set-point, give all its digits or a formula, and leave out any holding input."));
            }
        }

        return holding;
    }

    private static double[] TypicalRates(Plant plant)
    {
        Random random = new(0);
        double[] drift = new double[plant.N];
        double[][] samples = [.. Enumerable.Range(0, 31).Select(_ =>
        {
            plant.Drift(plant.Problem.Domain.Sample(1, random), drift);
            return drift.ToArray();
        })];

        // The median, since an exponential term can dwarf everything at one end of the domain.
        return [.. Enumerable.Range(0, plant.N).Select(i => samples.Select(sample => Math.Abs(sample[i])).Order().ElementAt(samples.Length / 2))];
    }
}
