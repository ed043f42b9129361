using RkhsPi.Numerics;
using RkhsPi.Support;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.Problems;

/// <summary>Refuses malformed sensors, uncertain parameters, delays and rates, with the cause.</summary>
internal static class MachineChecks
{
    /// <summary>A delay this near to a whole number of samples is one, whatever rounding made of the quotient.</summary>
    public const double WholeSlack = 1e-9;

    public static void Check(ControlProblem problem)
    {
        CheckSampleTime(problem);
        CheckDelay(problem);
        CheckSensors(problem.Sensors);
        CheckRateLimits(problem);
        CheckRateWeight(problem);
        if (problem.RuntimeParameters.Take(problem.GivenCount).FirstOrDefault(each => each.IsUncertain) is { } early)
        {
            throw new ProblemException("uncertain", $"{early.Name} is uncertain, so it must come after the other parameters.");
        }
    }

    private static void CheckSampleTime(ControlProblem problem)
    {
        string? key = problem switch
        {
            { Next: not null } => "next",
            { Sensors.Count: > 0 } => "sensors",
            { NeedsEstimator: true } => "uncertain",
            { Delay: not 0 } => "delay",
            { RateLimits: not null } => "rate_limits",
            { RateWeight: not null } => "cost.rate",
            _ => null,
        };
        if (key is not null && problem.SampleTime is null)
        {
            throw new ProblemException(key, $"{key} needs sample_time: the time from one call of the controller to the next.");
        }
    }

    private static void CheckDelay(ControlProblem problem)
    {
        if (!(problem.Delay >= 0))
        {
            throw new ProblemException("delay", Invariant($"The delay must not be negative, but is {problem.Delay}."));
        }

        if (problem.Delay / problem.SampleTime is double samples and > ControlProblem.MaxDelaySamples)
        {
            string fault = Invariant($"The delay is {samples:G4} samples, and the limit is {ControlProblem.MaxDelaySamples}.");
            throw new ProblemException("delay", $"{fault} It is in the unit of sample_time. Sample less often.");
        }

        double periods = problem.Delay / problem.SampleTime ?? 0;
        if (problem.Next is not null && Math.Abs(periods - Math.Round(periods)) > WholeSlack)
        {
            string fault = Invariant($"A discrete model has no moments between its samples, but the delay is {periods:G4} samples.");
            throw new ProblemException("delay", $"{fault} Make it a whole number of them.");
        }
    }

    private static void CheckSensors(IReadOnlyList<Sensor> sensors)
    {
        if (sensors.Count > ControlProblem.MaxSensors || sensors.Contains(null))
        {
            string rule = Invariant($"A problem may have {ControlProblem.MaxSensors} sensors at most, and none may be null.");
            throw new ProblemException("sensors", rule);
        }

        if (sensors.FirstOrDefault(sensor => !(sensor.Noise >= 0 && double.IsFinite(sensor.Noise))) is { } wrong)
        {
            string subject = $"The noise of {Spelling.Quote(wrong.Formula)} is a standard deviation";
            throw new ProblemException("sensors." + wrong.Formula, Invariant($"{subject}, so it cannot be {wrong.Noise}."));
        }
    }

    private static void CheckRateLimits(ControlProblem problem)
    {
        if (problem.RateLimits is not { } limits)
        {
            return;
        }

        ProblemChecks.CheckSize("rate_limits", "rate limits", limits.Dimension, problem.InputCount);
        foreach ((int j, string name) in problem.InputNames.Index())
        {
            if (!(limits.Lower[j] < 0 && limits.Upper[j] > 0))
            {
                string range = Invariant($"[{limits.Lower[j]}, {limits.Upper[j]}]");
                throw new ProblemException("rate_limits." + name, $"{name} must be able to fall and to rise, but its rate is in {range}.");
            }
        }
    }

    private static void CheckRateWeight(ControlProblem problem)
    {
        if (problem.RateWeight is not { } entries)
        {
            return;
        }

        ProblemChecks.CheckSize("cost.rate", "rows in the rate's weight", entries.GetLength(0), problem.InputCount);
        ProblemChecks.CheckSize("cost.rate", "columns in the rate's weight", entries.GetLength(1), problem.InputCount);
        Matrix weight = Matrix.Build.DenseOfArray(entries);
        double rounding = ProblemChecks.SingleRounding * weight.Norm();
        bool isSymmetric = (weight - weight.Transpose()).ForAll(gap => Math.Abs(gap) <= rounding);
        if (!isSymmetric || Riccati.SymmetricEigenvalues((weight + weight.Transpose()) / 2).Min() < -rounding)
        {
            throw new ProblemException("cost.rate", "The rate's weight must be finite, symmetric and positive semidefinite.");
        }
    }
}
