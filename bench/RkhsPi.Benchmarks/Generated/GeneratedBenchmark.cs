using System.Globalization;

namespace RkhsPi.Benchmarks;

/// <summary>
/// "generated [COUNT [FIRST_SEED [value|policy]]]" solves problems with known optima, and prints a line for each.
/// </summary>
internal static class GeneratedBenchmark
{
    private const int DefaultCount = 300;
    private const double RequiredShareSolved = 0.97;

    private const string Head =
        "seed  states  hardship       method  status         centers  value error  cost / least - 1  seconds";

    /// <summary>
    /// Returns 0 if there is no false success and enough problems are solved, 1 if not, and 2 for bad arguments.
    /// </summary>
    public static int Run(string[] arguments)
    {
        int count = DefaultCount;
        int firstSeed = 0;
        bool isValid = arguments.Length <= 3
            && (arguments.Length < 1 || (TryParse(arguments[0], out count) && count > 0))
            && (arguments.Length < 2 || TryParse(arguments[1], out firstSeed))
            && (arguments.Length < 3 || arguments[2] is "value" or "policy");
        if (!isValid)
        {
            Console.Error.WriteLine("Usage: generated [COUNT [FIRST_SEED [value|policy]]]");
            return 2;
        }

        SolverOptions options = new();
        if (arguments.Length == 3)
        {
            options = options with { Method = Enum.Parse<SolverMethod>(arguments[2], ignoreCase: true) };
        }

        Console.WriteLine(Head);
        int solved = 0;
        int falseSuccesses = 0;
        double seconds = 0;
        for (int seed = firstSeed; seed < firstSeed + count; seed++)
        {
            GeneratedTrial trial = GeneratedTrial.Run(seed, options);
            Console.WriteLine(Describe(seed, trial));
            solved += trial.Solution.Succeeded ? 1 : 0;
            falseSuccesses += trial.IsFalseSuccess ? 1 : 0;
            seconds += trial.SolveTime.TotalSeconds;
        }

        Console.WriteLine(Invariant($"\n{solved} of {count} solved, in {seconds / count:F2} s each."));
        Console.WriteLine(Invariant($"{falseSuccesses} false successes."));
        return falseSuccesses == 0 && solved >= RequiredShareSolved * count ? 0 : 1;
    }

    private static bool TryParse(string text, out int number) =>
        int.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out number);

    private static string Describe(int seed, GeneratedTrial trial)
    {
        Solution solution = trial.Solution;
        string problem = Invariant($"{seed,4}  {trial.Generated.Problem.StateCount,6}  {trial.Generated.Hardship,-13}");
        Controller controller = solution.UnverifiedController;
        string result = Invariant($"{controller.Method,-6}  {solution.Status,-13}  {controller.CenterCount,7}");
        string errors = Invariant($"{trial.Judgement.ValueError,11:0.0e0}  {trial.Judgement.CostRatio - 1,16:0.0e0}");
        string line = Invariant($"{problem}  {result}  {errors}  {trial.SolveTime.TotalSeconds,7:F2}");
        if (trial.IsFalseSuccess)
        {
            return line + "  FALSE SUCCESS";
        }

        return solution.Succeeded ? line : $"{line}  {solution.Message}";
    }
}
