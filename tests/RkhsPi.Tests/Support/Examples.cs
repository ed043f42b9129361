using System.Globalization;
using RkhsPi.Benchmarks;
using RkhsPi.Kernels;

// Solves use all cores, and some tests count allocations or compiled methods.
[assembly: CollectionBehavior(DisableTestParallelization = true)]

namespace RkhsPi.Tests;

/// <summary>The example problems, their reference values, and their solutions, each computed once.</summary>
internal static class Examples
{
    private static readonly Dictionary<string, Solution> Solutions = [];

    /// <summary>
    /// The target for the relative error of each problem's value. Its inputs may be 20 times as far off.
    /// </summary>
    public static Dictionary<string, double> Targets => ExampleAccuracy.Targets;

    public static TheoryData<string> Names => [.. Targets.Keys];

    public static string Data(string file) => Checkout.PathOf("tests/RkhsPi.Tests/Data/" + file);

    public static ControlProblem Problem(string name) => ProblemFile.Load(Checkout.Example(name)).Problem;

    public static ControlProblem Parse(string toml) => ProblemFile.Parse(toml).Problem;

    public static Controller Solved(string name)
    {
        if (!Solutions.TryGetValue(name, out Solution? solution))
        {
            solution = HjbSolver.Solve(Problem(name));
            Solutions[name] = solution;
        }

        return solution.Controller;
    }

    /// <summary>The rows of a reference file: the states, the optimal value, then the optimal inputs.</summary>
    public static double[][] Reference(string name) =>
        Rows(File.ReadLines(Checkout.PathOf($"examples/{name}.csv")).Skip(1));

    public static double[][] Rows(IEnumerable<string> lines) =>
        [.. lines.Select(line => Array.ConvertAll(line.Split(','), Number))];

    public static double Number(string cell) => double.Parse(cell, CultureInfo.InvariantCulture);

    /// <summary>The relative errors of a controller's value and inputs against a reference file.</summary>
    public static (double Value, double Input) Error(Controller controller, string name) =>
        ExampleAccuracy.Errors(controller, name);

    public static (ControlStatus Status, double Value, double[] Input, double[] Gradient) At(
        this Controller controller, params double[] state)
    {
        double[] input = new double[controller.InputCount];
        double[] gradient = new double[state.Length];
        ControlStatus status = controller.Evaluate(state, input, gradient, out double value);
        return (status, value, input, gradient);
    }

    /// <summary>The same controller with each weight moved by a random share of itself.</summary>
    public static Controller Perturbed(this Controller controller, double share)
    {
        double[] factors = [.. new Random(1).Numbers(controller.CenterCount).Select(noise => 1 + share * noise)];
        FunctionalTable terms = controller.Function.Expansion.Terms.Scale(factors);
        Feedback.ValueFunction function = controller.Function.With(new(controller.Kernel, terms));
        return new(controller.Plant, function, controller.Lqr, controller.Region);
    }

    /// <summary>Numbers from −1 to 1.</summary>
    public static double[] Numbers(this Random random, int count) =>
        [.. Enumerable.Range(0, count).Select(_ => 2 * random.NextDouble() - 1)];
}
