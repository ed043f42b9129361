using RkhsPi.Feedback;
using RkhsPi.Kernels;
using RkhsPi.Problems;
using RkhsPi.Verification;

namespace RkhsPi.Tests;

/// <summary>Plants with one input, written as formulas, for the tests of closed-loop runs.</summary>
internal static class Plants
{
    /// <summary>A problem with the states x1, x2 and so on, the input u, and Q = 1.</summary>
    /// <param name="rates">The rate of each state.</param>
    /// <param name="halfWidth">Half the width of the domain in each state.</param>
    /// <param name="inputWeight">R.</param>
    /// <param name="more">Further top-level lines of the problem file.</param>
    public static ControlProblem Of(string[] rates, double halfWidth = 1, double inputWeight = 1, string more = "")
    {
        string[] states = [.. rates.Select((_, i) => Invariant($"x{i + 1}"))];
        string names = string.Join(", ", states.Select(state => $"\"{state}\""));
        string dynamics = string.Join(", ", states.Zip(rates, (state, rate) => $"{state} = \"{rate}\""));
        string domain =
            string.Join(", ", states.Select(state => Invariant($"{state} = [{-halfWidth:E}, {halfWidth:E}]")));
        return ProblemFile.Parse(Invariant($$"""
            states = [{{names}}]
            inputs = ["u"]
            dynamics = { {{dynamics}} }
            cost = { Q = 1, R = {{inputWeight:E}} }
            domain = { {{domain}} }
            {{more}}
            """)).Problem;
    }

    /// <summary>The value law of v = xᵀPx, with P row by row. The default is LQR's.</summary>
    public static Controller Quadratic(this ControlProblem problem, params double[] riccati)
    {
        Plant plant = problem.Plant;
        KernelExpansion none = new(new(KernelProfile.Gaussian, 1, 3), FunctionalTable.Values(plant.N, []));
        ValueFunction function = new(plant.HalfWidths, riccati.Length > 0 ? riccati : plant.Linear.Law.Riccati, none);
        double[] far = [.. plant.HalfWidths.Select(_ => 1e30)];
        return new(plant, function, plant.Linear.Law, new([.. far.Select(edge => -edge)], far, 1));
    }

    /// <summary>What a verification that passed must have found.</summary>
    public static Findings FindingsOf(VerificationReport sound) => new()
    {
        Trials = sound.Trials,
        Model = VerificationCheck.Of("model"),
        Stability = VerificationCheck.Of("stability"),
        Rounding = VerificationCheck.Of("rounding"),
        WantedRuns = sound.Runs,
        HasComparedCosts = true,
    };

    public static ControlProblem Fault(string name) => ProblemFile.Load(Examples.Data($"Faults/{name}.toml")).Problem;

    public static ControlProblem Integrators(int count) =>
        Of([.. Enumerable.Range(2, count - 1).Select(i => Invariant($"x{i}")), "u"]);
}
