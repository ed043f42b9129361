using MathNet.Numerics.LinearAlgebra;
using RkhsPi.Numerics;

namespace RkhsPi.Problems;

/// <summary>Refuses a malformed problem, with the cause. These are the checks that need no call of the model.</summary>
internal static class ProblemChecks
{
    /// <summary>
    /// With a unit diagonal, a weight that was computed in single precision may be off by this: some units in its last
    /// place, which is 1.2e-7.
    /// </summary>
    public const double SingleRounding = 1e-6;

    // With a unit diagonal, anything smaller is rounding.
    private const double LeastEigenvalue = 1e-13;

    /// <summary>Returns the problem if it passes.</summary>
    public static ControlProblem CheckStructure(ControlProblem problem)
    {
        CheckFunctions(problem);
        CheckSizes(problem);
        CheckInputWeight(problem.InputWeight);
        CheckCrossWeight(problem);
        CheckDomain(problem);
        CheckParameters(problem.RuntimeParameters);
        if (problem.SampleTime is double time && !(time > 0 && double.IsFinite(time)))
        {
            string message = Invariant($"The sample time must be positive and finite, but is {time}.");
            throw new ProblemException("sample_time", message);
        }

        MachineChecks.Check(problem);
        return problem;
    }

    private static void CheckFunctions(ControlProblem problem)
    {
        bool hasAffineForm = problem.GivenDrift is not null && problem.GivenInputMatrix is not null;
        bool hasPlant = hasAffineForm || (problem.Dynamics ?? problem.Next) is not null;
        bool hasCost = problem.GivenStateCost is not null || problem.StateCostAt is not null;
        if (problem.Domain is null || !hasPlant || !hasCost)
        {
            throw new ProblemException("dynamics", "Domain, Drift, InputMatrix and StateCost must not be null. "
                + "Dynamics or Next may take the place of Drift and InputMatrix, and StateCostAt that of StateCost.");
        }

        // A model of formulas fills in every form that it has, and they agree.
        if (problem.Formulas is not null)
        {
            return;
        }

        if (problem.Dynamics is not null && (problem.GivenDrift ?? problem.GivenInputMatrix) is not null)
        {
            throw new ProblemException("dynamics", "Give either Dynamics, or Drift and InputMatrix, and not both.");
        }

        if (problem.Next is not null && (problem.Dynamics ?? (object?)problem.GivenDrift ?? problem.GivenInputMatrix) is not null)
        {
            throw new ProblemException("next", "Give either Next, or a plant in continuous time, and not both.");
        }

        if (problem.GivenStateCost is not null && problem.StateCostAt is not null)
        {
            throw new ProblemException("cost", "Give either StateCost or StateCostAt, and not both.");
        }

        if (problem.Setpoint is not null && problem.SetpointAt is not null)
        {
            throw new ProblemException("setpoint", "Give either Setpoint or SetpointAt, and not both.");
        }
    }

    private static void CheckSizes(ControlProblem problem)
    {
        int n = problem.StateCount;
        int m = problem.InputCount;
        if (n > ControlProblem.MaxStates || m is < 1 or > ControlProblem.MaxInputs)
        {
            string states = Invariant($"1 to {ControlProblem.MaxStates} states");
            string allowed = Invariant($"{states} and 1 to {ControlProblem.MaxInputs} inputs");
            string key = n > ControlProblem.MaxStates ? "states" : "inputs";
            throw new ProblemException(key, Invariant($"A problem may have {allowed}; this one has {n} and {m}."));
        }

        CheckSize("states", "state names", problem.StateNames.Count, n);
        CheckSize("inputs", "input names", problem.InputNames.Count, m);
        CheckSize("setpoint", "set-point entries", problem.Setpoint?.Count ?? n, n);
        CheckSize("setpoint", "holding inputs", problem.HoldingInput?.Count ?? m, m);
        CheckSize("limits", "input limits", problem.InputLimits?.Dimension ?? m, m);
        CheckSize("limits", "state limits", problem.StateLimits?.Dimension ?? n, n);
        if (problem.FormulaLimits.Count > ControlProblem.MaxFormulaLimits)
        {
            string rule = Invariant($"A problem may have {ControlProblem.MaxFormulaLimits} limits on formulas at most");
            throw new ProblemException("limits", Invariant($"{rule}; this one has {problem.FormulaLimits.Count}."));
        }

        if (problem.PeriodicStates.Any(index => index < 0 || index >= n))
        {
            string message = Invariant($"The index of a periodic state must be from 0 to {n - 1}.");
            throw new ProblemException("periodic", message);
        }
    }

    public static void CheckSize(string key, string what, int actual, int expected)
    {
        if (actual != expected)
        {
            throw new ProblemException(key, Invariant($"The problem has {actual} {what}, but needs {expected}."));
        }
    }

    private static void CheckInputWeight(double[,] weight)
    {
        const string Rule = "R must be positive definite";
        int m = weight.GetLength(0);
        CheckSize("cost.R", "columns in R", weight.GetLength(1), m);

        // With a unit diagonal the checks do not depend on the units of the inputs.
        Matrix<double> unit = Matrix<double>.Build.Dense(
            m, m, (i, j) => weight[i, j] / Math.Sqrt(weight[i, i]) / Math.Sqrt(weight[j, j]));
        if (!unit.ForAll(double.IsFinite))
        {
            throw new ProblemException("cost.R", $"{Rule}, so its entries must be finite and its diagonal positive.");
        }

        if ((unit - unit.Transpose()).Exists(gap => gap > SingleRounding))
        {
            throw new ProblemException("cost.R", "R must be symmetric.");
        }

        if (Riccati.SymmetricEigenvalues((unit + unit.Transpose()) / 2).Min() <= LeastEigenvalue)
        {
            throw new ProblemException("cost.R", $"{Rule}, but some combination of the inputs costs nothing or less.");
        }
    }

    private static void CheckCrossWeight(ControlProblem problem)
    {
        if (problem.CrossWeight is not { } weight)
        {
            return;
        }

        CheckSize("cost.N", "rows in N", weight.GetLength(0), problem.StateCount);
        CheckSize("cost.N", "columns in N", weight.GetLength(1), problem.InputCount);
        if (!weight.Cast<double>().All(double.IsFinite))
        {
            throw new ProblemException("cost.N", "The entries of N must be finite.");
        }
    }

    private static void CheckDomain(ControlProblem problem)
    {
        IReadOnlyList<string> names = problem.StateNames;
        for (int i = 0; i < names.Count; i++)
        {
            string name = names[i];
            double width = problem.Domain.Upper[i] - problem.Domain.Lower[i];
            if (!double.IsFinite(width))
            {
                throw new ProblemException("domain." + name, $"The domain of {name} must be finite.");
            }

            if (!problem.PeriodicStates.Contains(i))
            {
                continue;
            }

            if (width > Math.Tau * AngleDomain.Rounding)
            {
                string rule = $"{name} is periodic, so its domain may span one turn of 2 pi radians at most";
                throw new ProblemException("domain." + name, Invariant($"{rule}, but it spans {width:G5}."));
            }

            Box? limits = problem.StateLimits;
            if (limits is not null && (double.IsFinite(limits.Lower[i]) || double.IsFinite(limits.Upper[i])))
            {
                string message = $"{name} has a limit, so it cannot go round. Take it out of periodic.";
                throw new ProblemException("limits." + name, message);
            }
        }
    }

    private static void CheckParameters(IReadOnlyList<RuntimeParameter> parameters)
    {
        if (parameters.Count > ControlProblem.MaxParameters)
        {
            string rule = Invariant($"A problem may have {ControlProblem.MaxParameters} run-time parameters at most");
            throw new ProblemException("runtime", Invariant($"{rule}; this one has {parameters.Count}."));
        }

        HashSet<string> names = [];
        foreach (RuntimeParameter parameter in parameters)
        {
            if (parameter?.Name is not string name)
            {
                throw new ProblemException("runtime", "A run-time parameter must not be null.");
            }

            string key = (parameter.IsUncertain ? "uncertain." : "runtime.") + name;
            string kind = parameter.IsUncertain ? "uncertain" : "run-time";
            string range = Invariant($"The {kind} range [{parameter.Lower}, {parameter.Upper}] of {name}");
            if (!names.Add(name))
            {
                throw new ProblemException(key, $"The run-time parameter {name} is given twice.");
            }

            if (!(parameter.Lower < parameter.Upper && double.IsFinite(parameter.Upper - parameter.Lower)))
            {
                throw new ProblemException(key, $"{range} must be finite, with its lower end first.");
            }

            if (!(parameter.Value >= parameter.Lower && parameter.Value <= parameter.Upper))
            {
                string message = Invariant($"{range} leaves out its nominal value {parameter.Value}.");
                throw new ProblemException(key, message);
            }
        }
    }
}
