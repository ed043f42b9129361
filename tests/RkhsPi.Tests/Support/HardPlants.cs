using RkhsPi.Feedback;
using RkhsPi.Simulations;

namespace RkhsPi.Tests;

/// <summary>
/// The plants on which LQR falls short, their starts with the least costs known, and their solutions, each computed
/// once.
/// </summary>
internal static class HardPlants
{
    private static readonly Dictionary<string, Solution> Solutions = [];

    public static ControlProblem Problem(string name) =>
        ProblemFile.Load(new[] { Checkout.Example("plants/" + name), Examples.Data(name + ".toml") }.First(File.Exists)).Problem;

    /// <summary>Each row holds the state, any run-time parameters, the least cost and LQR's cost.</summary>
    public static double[][] Starts(string name)
    {
        IEnumerable<string> rows = File.ReadLines(Checkout.PathOf($"examples/plants/{name}.csv")).Skip(1);
        return Examples.Rows(rows.Select(line => line.Replace("inf", "Infinity")));
    }

    public static Solution Solved(string name)
    {
        if (!Solutions.TryGetValue(name, out Solution? solution))
        {
            solution = HjbSolver.Solve(Problem(name));
            Solutions[name] = solution;
        }

        return solution;
    }

    public static LoopRun Run(Controller controller, double[] start, double[] parameters) =>
        LoopRunner.RunAll(Loop.Of(controller, controller.Plant.At(parameters)), [start], 1e-7, default)[0];
}
