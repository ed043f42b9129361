using MathNet.Numerics.LinearAlgebra;
using RkhsPi.Numerics;

namespace RkhsPi.Problems;

/// <summary>Refuses a malformed problem, with the cause.</summary>
internal static class ProblemChecks
{
    /// <summary>Checks all that can be checked without calling the model.</summary>
    public static void CheckStructure(ControlProblem problem)
    {
        if (problem.Domain is null || problem.Drift is null || problem.InputMatrix is null || problem.StateCost is null)
        {
            throw new ProblemException("dynamics", "Domain, Drift, InputMatrix and StateCost must not be null.");
        }

        (int n, int m) = (problem.StateCount, problem.InputCount);
        if (n > ControlProblem.MaxStates || m is < 1 or > ControlProblem.MaxInputs)
        {
            throw new ProblemException(
                n > ControlProblem.MaxStates ? "states" : "inputs",
                Invariant($"A problem may have 1 to {ControlProblem.MaxStates} states and 1 to {ControlProblem.MaxInputs} inputs; this one has {n} and {m}."));
        }

        CheckSize("states", "state names", problem.StateNames.Count, n);
        CheckSize("inputs", "input names", problem.InputNames.Count, m);
        CheckSize("setpoint", "set-point entries", problem.Setpoint?.Count ?? n, n);
        CheckSize("setpoint", "holding inputs", problem.HoldingInput?.Count ?? m, m);
        CheckSize("limits", "input limits", problem.InputLimits?.Dimension ?? m, m);
        if (problem.PeriodicStates.Any(index => index < 0 || index >= n))
        {
            throw new ProblemException("periodic", Invariant($"The index of a periodic state must be from 0 to {n - 1}."));
        }

        CheckInputWeight(problem.InputWeight);
        CheckDomain(problem);
    }

    /// <summary>Checks the model at the set-point, at corners, along the axes and at random states of the domain.</summary>
    public static void CheckModel(Plant plant)
    {
        double[] drift = new double[plant.N], inputMatrix = new double[plant.N * plant.M];
        double[][] states = [.. Probes(plant)];
        double[] costs = new double[states.Length];
        for (int k = 0; k < states.Length; k++)
        {
            try
            {
                plant.Drift(states[k], drift);
                plant.InputMatrix(states[k], inputMatrix);
                costs[k] = plant.StateCost(states[k]);
            }
            catch (IndexOutOfRangeException)
            {
                throw new ProblemException("dynamics", Invariant(
                    $"The model used an index out of range. The domain gives it {plant.N} states and R gives it {plant.M} inputs, so the drift has {plant.N} entries and the input matrix {plant.N * plant.M}."));
            }

            CheckFinite(plant, states[k], drift, inputMatrix, costs[k]);
        }

        double rounding = 1e-12 * costs.Max(Math.Abs);
        int lowest = Array.IndexOf(costs, costs.Min());
        if (costs[lowest] < -rounding)
        {
            throw new ProblemException("cost", Invariant($"The state cost is negative ({costs[lowest]:G4}) at {plant.Describe(states[lowest])}."));
        }

        if (costs[0] > rounding)
        {
            throw new ProblemException("cost", Invariant($"The state cost must vanish at the set-point, but it is {costs[0]:G4} there."));
        }
    }

    /// <summary>Throws if the model's output at a state of the domain is NaN or infinite.</summary>
    public static void CheckFinite(Plant plant, ReadOnlySpan<double> state, ReadOnlySpan<double> drift, ReadOnlySpan<double> inputMatrix, double cost)
    {
        for (int i = 0; i < plant.N; i++)
        {
            bool finite = double.IsFinite(drift[i]);
            foreach (double entry in inputMatrix.Slice(i * plant.M, plant.M))
            {
                finite &= double.IsFinite(entry);
            }

            if (!finite)
            {
                string name = plant.Problem.StateNames[i];
                throw new ProblemException("dynamics." + name, $"The derivative of {name} is not finite (NaN or infinite) at {plant.Describe(state)}, which is in the domain.");
            }
        }

        if (!double.IsFinite(cost))
        {
            throw new ProblemException("cost", $"The state cost is not finite (NaN or infinite) at {plant.Describe(state)}, which is in the domain.");
        }
    }

    private static IEnumerable<double[]> Probes(Plant plant)
    {
        Box domain = plant.Problem.Domain;
        Random random = new(0);
        yield return plant.Setpoint;
        for (int i = 0; i < plant.N; i++)
        {
            // Poles tend to sit at round numbers, which random states never hit.
            double low = domain.Lower[i], high = domain.Upper[i];
            foreach (double value in new[] { low, high, (low + high) / 2, Math.Clamp(0, low, high) })
            {
                double[] state = [.. plant.Setpoint];
                state[i] = value;
                yield return state;
            }
        }

        for (int k = 0; k < 64; k++)
        {
            double[] corner = new double[plant.N];
            for (int i = 0; i < plant.N; i++)
            {
                corner[i] = (i < 6 ? (k >> i) & 1 : random.Next(2)) == 0 ? domain.Lower[i] : domain.Upper[i];
            }

            yield return corner;
        }

        for (int k = 0; k < 256; k++)
        {
            yield return domain.Sample(1, random);
        }
    }

    private static void CheckSize(string key, string what, int actual, int expected)
    {
        if (actual != expected)
        {
            throw new ProblemException(key, Invariant($"The problem has {actual} {what}, but needs {expected}."));
        }
    }

    private static void CheckInputWeight(double[,] weight)
    {
        int m = weight.GetLength(0);
        CheckSize("cost.R", "columns in R", weight.GetLength(1), m);

        // With a unit diagonal the checks do not depend on the units of the inputs.
        Matrix<double> unit = Matrix<double>.Build.Dense(m, m, (i, j) => weight[i, j] / Math.Sqrt(weight[i, i]) / Math.Sqrt(weight[j, j]));
        if (!unit.ForAll(double.IsFinite))
        {
            throw new ProblemException("cost.R", "R must be positive definite, so its entries must be finite and its diagonal positive.");
        }

        if ((unit - unit.Transpose()).FrobeniusNorm() > 1e-12)
        {
            throw new ProblemException("cost.R", "R must be symmetric.");
        }

        if (Riccati.SymmetricEigenvalues(unit).Min() <= 1e-13)
        {
            throw new ProblemException("cost.R", "R must be positive definite, but some combination of the inputs costs nothing or less.");
        }
    }

    private static void CheckDomain(ControlProblem problem)
    {
        IReadOnlyList<string> names = problem.StateNames;
        for (int i = 0; i < names.Count; i++)
        {
            (string name, double low, double high, double at) = (names[i], problem.Domain.Lower[i], problem.Domain.Upper[i], problem.Setpoint?[i] ?? 0);
            if (!double.IsFinite(high - low))
            {
                throw new ProblemException("domain." + name, $"The domain of {name} must be finite.");
            }

            if (!(at >= low && at <= high))
            {
                throw new ProblemException("domain." + name, Invariant($"The set-point {name} = {at} lies outside the domain [{low}, {high}]."));
            }

            if (problem.PeriodicStates.Contains(i) && Math.Max(high - at, at - low) > Math.PI * 1.001)
            {
                throw new ProblemException("domain." + name, Invariant($"{name} is periodic, so its domain must lie within pi of its set-point {at}."));
            }
        }
    }
}
