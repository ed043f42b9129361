using System.Diagnostics;
using RkhsPi.Support;

namespace RkhsPi.Benchmarks;

/// <summary>A solve of a generated problem, and its judgement against the known optimum.</summary>
internal sealed record GeneratedTrial(
    GeneratedProblem Generated, Solution Solution, Judgement Judgement, TimeSpan SolveTime)
{
    // A value law may lose the verifier's tolerance, and a policy law its acceptable loss.
    private const double MaxValueLawCost = 1 + AcceptanceDefaults.Tolerance;
    private const double MaxPolicyLawCost = 1 + AcceptanceDefaults.Loss;

    // Twice the verifier's tolerance, since the two measure at different states.
    private const double MaxValueError = 0.1;

    /// <summary>
    /// Whether the solver passed a controller that loses runs, wastes cost, or vouches for a wrong value.
    /// </summary>
    public bool IsFalseSuccess => Solution.Succeeded && !(Judgement.CostRatio <= MaxCostRatio && ValueIsAsReported);

    private double MaxCostRatio =>
        Solution.UnverifiedController.Method == SolverMethod.Value ? MaxValueLawCost : MaxPolicyLawCost;

    private bool ValueIsAsReported =>
        Judgement.ValueError <= Math.Max(MaxValueError, 2 * (Solution.Verification.ValueError ?? 0));

    public static GeneratedTrial Run(int seed, SolverOptions options)
    {
        GeneratedProblem generated = new(seed);
        long start = Stopwatch.GetTimestamp();
        Solution solution = HjbSolver.Solve(generated.Problem, options);
        TimeSpan elapsed = Stopwatch.GetElapsedTime(start);
        return new(generated, solution, Judgement.Of(generated, solution.UnverifiedController), elapsed);
    }
}
