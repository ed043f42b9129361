namespace RkhsPi.Feedback;

/// <summary>What the solve that made a controller found out. Every later verification of it starts from this.</summary>
/// <param name="Failures">The checks that it failed. There are none if it was verified.</param>
/// <param name="FailedStarts">
/// Feasible starts from which this law, or an earlier form of it, failed. Each is a state and then the run-time parameters.
/// </param>
internal sealed record SolveRecord(string[] Failures, double[][] FailedStarts)
{
    /// <summary>The most starts that are kept. Each is run again in every verification.</summary>
    public const int MostStarts = 512;
}
