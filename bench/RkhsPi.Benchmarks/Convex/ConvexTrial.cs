using System.Diagnostics;
using RkhsPi.Simulations;

namespace RkhsPi.Benchmarks;

/// <summary>A solve of a <see cref="LinearPlant"/>, held against the convex optimum.</summary>
internal sealed class ConvexTrial
{
    private const int RunCount = 300;
    private const int CostStarts = 24;

    // A verdict allows a start with less than 1% to spare to go a little too far, and says so.
    private const double MarginalSpare = 0.01;
    private const double ClearSpare = 0.03;

    // Of the starts at which a run fails or that are left out, so many get a convex solve: those with the least excess.
    private const int MostChecked = 32;

    private readonly LinearPlant plant;

    public ConvexTrial(int seed)
    {
        plant = LinearPlant.Draw(seed);
        ControlProblem problem = ProblemFile.Parse(plant.Text()).Problem;
        Stopwatch clock = Stopwatch.StartNew();
        Solution = HjbSolver.Solve(problem);
        Seconds = clock.Elapsed.TotalSeconds;

        DomainSampler sampler = new(problem.Plant, seed);
        double[][] starts = [.. sampler.Uniform(RunCount / 2).Concat(sampler.Boundary(RunCount / 2, edges: true)).Chunk(plant.N)];
        void Law(double[] state, double[] parameters, double[] input) => Solution.UnverifiedController.Evaluate(state, input);
        double?[] costs = [.. starts.AsParallel().AsOrdered().Select(start => ScoringRun.Cost(problem, Law, new(start, [], 0)))];
        Lost = Feasible(starts.Where((_, k) => costs[k] is null), MarginalSpare);

        var leftOut = Solution.Verification.Trials.Where(trial => trial.IsLeftOut).OrderBy(trial => trial.Run.LimitExcess);
        WronglyLeftOut = Feasible(leftOut.Select(trial => trial.Start.State), ClearSpare);

        int[] scored = [.. Enumerable.Range(0, RunCount).Where(k => costs[k] is not null).Take(CostStarts)];
        double?[] least = LeastCosts(scored.Select(k => starts[k]), spare: 0);
        CostRatio = scored.Where((_, place) => least[place] is not null).Sum(k => costs[k])!.Value / least.Sum()!.Value;
    }

    public Solution Solution { get; }

    public double Seconds { get; }

    /// <summary>The feasible starts from which the controller fails.</summary>
    public double[][] Lost { get; }

    /// <summary>The starts that the verdict leaves out, although they have room to spare.</summary>
    public double[][] WronglyLeftOut { get; }

    public double CostRatio { get; }

    private double[][] Feasible(IEnumerable<double[]> starts, double spare)
    {
        bool IsInside(double[] start) => Solution.UnverifiedController.Plant.Limits.Excess(start, []) <= -spare;
        double[][] tried = [.. starts.Where(IsInside).Take(MostChecked)];
        return [.. tried.Zip(LeastCosts(tried, spare)).Where(pair => pair.Second is not null).Select(pair => pair.First)];
    }

    private double?[] LeastCosts(IEnumerable<double[]> starts, double spare)
    {
        ConvexSolver solver = new(plant);
        return [.. starts.AsParallel().AsOrdered().Select(start => solver.LeastCost(start, spare))];
    }
}
