using RkhsPi.Support;
using RkhsPi.Tests;

namespace RkhsPi.Benchmarks;

/// <summary>
/// "accuracy [EXAMPLE ...]" solves the examples on five seeds, and holds the worst errors to their targets.
/// </summary>
internal static class AccuracyBenchmark
{
    private const int Seeds = 5;

    /// <summary>Returns 0 if every target holds on every seed, 1 if not, and 2 for an unknown name.</summary>
    public static int Run(string[] names)
    {
        string[] known = [.. ExampleAccuracy.Targets.Keys];
        if (names.FirstOrDefault(name => !known.Contains(name)) is { } unknown)
        {
            Console.Error.WriteLine($"There is no example named '{unknown}'.{Spelling.Hint(unknown, known)}");
            return 2;
        }

        Console.WriteLine("example              target  best value  worst value  worst inputs  seeds that miss");
        int misses = 0;
        foreach (string name in names.Length == 0 ? known : names)
        {
            misses += Check(name);
        }

        return misses == 0 ? 0 : 1;
    }

    // Prints a line, and returns how many seeds miss.
    private static int Check(string name)
    {
        ProblemFile file = ProblemFile.Load(Checkout.Example(name));
        double target = ExampleAccuracy.Targets[name];
        List<double> values = [];
        List<double> inputs = [];
        int misses = 0;
        for (int seed = 0; seed < Seeds; seed++)
        {
            Solution solution = HjbSolver.Solve(file.Problem, file.Options with { Seed = seed });
            (double value, double input) = ExampleAccuracy.Errors(solution.UnverifiedController, name);
            values.Add(value);
            inputs.Add(input);
            bool holds = solution.Succeeded && value <= target && input <= ExampleAccuracy.InputSlack * target;
            misses += holds ? 0 : 1;
        }

        string errors = Invariant($"{values.Min(),10:0.0e0}  {values.Max(),11:0.0e0}  {inputs.Max(),12:0.0e0}");
        Console.WriteLine(Invariant($"{name,-19}  {target,6:0e0}  {errors}  {misses,15}"));
        return misses;
    }
}
