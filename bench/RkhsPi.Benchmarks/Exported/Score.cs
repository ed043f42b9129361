namespace RkhsPi.Benchmarks;

/// <summary>How a law does from a plant's table of starts.</summary>
/// <param name="Starts">The number of starts.</param>
/// <param name="Arrivals">How many runs arrive within the state limits.</param>
/// <param name="CostRatio">Their total cost over the total of their least costs.</param>
internal sealed record Score(int Starts, int Arrivals, double CostRatio)
{
    private const double RequiredShare = 0.99;

    public string ArrivalsText => Invariant($"{Arrivals}/{Starts}");

    public string CostText => Invariant($"{CostRatio:F4}");

    public static Score Of(ControlProblem problem, ScoredLaw law, ScoredStart[] starts) =>
        Of(starts, start => ScoringRun.Cost(problem, law, start));

    /// <summary>From a function that gives the cost of a run, or null if it is lost.</summary>
    public static Score Of(ScoredStart[] starts, Func<ScoredStart, double?> run)
    {
        int arrivals = 0;
        double cost = 0;
        double leastCost = 0;
        foreach (ScoredStart start in starts)
        {
            if (run(start) is double runCost)
            {
                arrivals++;
                cost += runCost;
                leastCost += start.LeastCost;
            }
        }

        return new Score(starts.Length, arrivals, cost / leastCost);
    }

    public bool Meets(double target) => Arrivals >= RequiredShare * Starts && CostRatio <= target;
}
