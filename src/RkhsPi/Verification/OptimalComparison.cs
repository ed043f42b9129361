using RkhsPi.Numerics;
using RkhsPi.Trajectories;

namespace RkhsPi.Verification;

/// <summary>
/// Adds optimal trajectories to the trials of a verification, as far as the plant's time scales make them affordable.
/// </summary>
internal sealed class OptimalComparison(
    Controller controller, int seed, Action<int, int> report, CancellationToken cancellation)
{
    private const int StartsPerReport = 32;

    private readonly TrajectorySearch search = new(controller.Plant);
    private readonly SearchPlan plan = SearchPlan.ForVerifying(controller, seed);

    /// <summary>How many of so many starts can be searched from in about so many seconds of one core.</summary>
    public int Affordable(int wanted, double seconds)
    {
        if (!search.Scales.AreWorkable)
        {
            return 0;
        }

        double packs = Math.Floor(seconds / search.EstimatedSeconds(Packs.Lanes));
        return (int)Math.Min(wanted, packs * Packs.Lanes);
    }

    /// <summary>Gives the chosen trials their optimal trajectories.</summary>
    public void Add(Trial[] trials, int[] chosen)
    {
        for (int done = 0; done < chosen.Length; done += StartsPerReport)
        {
            report(done, chosen.Length);
            int[] batch = chosen[done..Math.Min(chosen.Length, done + StartsPerReport)];
            OptimalTrajectory[] found = search.Solve([.. batch.Select(k => trials[k].Start)], plan, cancellation);
            foreach ((int k, OptimalTrajectory trajectory) in batch.Zip(found))
            {
                trials[k] = trials[k] with { Optimal = trajectory };
            }
        }
    }
}
