using RkhsPi.Formulas;

namespace RkhsPi.Problems;

/// <summary>What a solve has chosen for a <see cref="LawProblem"/>.</summary>
/// <param name="Reserves">How far each of the plant's limits is drawn in, in the units of its formula.</param>
/// <param name="InputSizes">How far each input usually moves from its holding value.</param>
internal sealed record LawDesign(double[] Reserves, double[] InputSizes);

/// <summary>How the law in a chain is judged otherwise than one that stands alone.</summary>
/// <param name="GivenCount">Only so many of its parameters may change under way. The others are constant, but unknown.</param>
/// <param name="Allowance">The excess over its own limits that it may have, which still leaves room to the plant's.</param>
internal sealed record LawRole(int GivenCount, double Allowance);

/// <summary>
/// The problem that the law of a controller with memory is made for. That law is told the state and every parameter, and
/// has no delay. Its limits are drawn in, to leave room for the estimator's errors. <see cref="InputRates"/> may add states.
/// </summary>
internal static class LawProblem
{
    // The rest of a reserve is the estimator's alone.
    private const double LawsShareOfReserve = 0.6;

    public static ControlProblem Of(Plant plant, LawDesign design)
    {
        ControlProblem problem = plant.Problem;
        Queue<double> reserves = new(design.Reserves);
        IEnumerable<double> shares = design.Reserves.Zip(plant.Limits.Units, (reserve, unit) => reserve / unit);
        ProblemSettings settings = new(problem.Name, problem.Domain, problem.InputWeight)
        {
            Setpoint = plant.Setpoint,
            HoldingInput = problem.HoldingInput?.ToArray(),
            InputLimits = problem.InputLimits,
            StateLimits = problem.StateLimits is { } bounds ? DrawnIn(bounds, reserves) : null,
            FormulaLimits = [.. problem.FormulaLimits.Select(limit => DrawnIn(limit, reserves))],
            PeriodicStates = [.. problem.PeriodicStates],
            SampleTime = problem.SampleTime,
            CrossWeight = problem.CrossWeight,
            RuntimeParameters = [.. problem.RuntimeParameters.Select(Told)],
            Role = new LawRole(problem.GivenCount, LawsShareOfReserve * shares.Where(share => share > 0).DefaultIfEmpty().Min()),
        };
        if (InputRates.Of(problem).Length > 0)
        {
            return new InputRates(plant, design.InputSizes).Problem(settings);
        }

        return problem.Formulas?.CreateProblem(settings) ?? new ControlProblem(settings)
        {
            StateNames = problem.StateNames,
            InputNames = problem.InputNames,
            GivenDrift = problem.GivenDrift,
            GivenInputMatrix = problem.GivenInputMatrix,
            Dynamics = problem.Dynamics,
            Next = problem.Next,
            GivenStateCost = problem.GivenStateCost,
            StateCostAt = problem.StateCostAt,
            Setpoint = problem.Setpoint,
            SetpointAt = problem.SetpointAt,
            IsThreadSafe = problem.IsThreadSafe,
        };
    }

    private static RuntimeParameter Told(RuntimeParameter each) => new(each.Name, each.Value, each.Lower, each.Upper);

    // The reserves come in the order of LimitFormulas.All.
    private static Box DrawnIn(Box bounds, Queue<double> reserves)
    {
        double[] lower = [.. bounds.Lower];
        double[] upper = [.. bounds.Upper];
        for (int i = 0; i < lower.Length; i++)
        {
            lower[i] += double.IsFinite(lower[i]) ? reserves.Dequeue() : 0;
            upper[i] -= double.IsFinite(upper[i]) ? reserves.Dequeue() : 0;
        }

        return new Box(lower, upper);
    }

    private static FormulaLimit DrawnIn(FormulaLimit limit, Queue<double> reserves)
    {
        string? Moved(string? end, char sign) => end is not null && reserves.Dequeue() is double reserve and not 0
            ? $"({end}) {sign} {FormulaWriter.Number(reserve)}"
            : end;
        return new FormulaLimit(limit.Formula, Moved(limit.Lower, '+'), Moved(limit.Upper, '-'));
    }
}
