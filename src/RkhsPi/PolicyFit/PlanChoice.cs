using RkhsPi.Trajectories;

namespace RkhsPi.PolicyFit;

/// <summary>
/// Chooses which first guesses the search for samples makes. A law's own run is the cheapest, but on some plants the
/// optimizer stays near it, and the law would then learn its own errors. So a few starts try the dearer guesses too.
/// </summary>
internal static class PlanChoice
{
    public const int Starts = 16;

    // A dearer plan must lower the costs by this share on average.
    private const double WorthItsTime = 0.003;

    // With an angle, so many detours are tried: more while there is no law yet to suggest a route.
    private const int FirstDetours = 6;
    private const int GuidedDetours = 3;
    private const int RescueDetours = 2;

    // Trajectories keep this share of each state limit's distance free, for the fit's errors. It costs about 2% on a crane.
    private const double Margin = 0.025;

    public static SearchPlan For(TrajectorySearch search, Guide? law, Start[] starts, CancellationToken cancellation)
    {
        bool hasRoutes = search.Nominal.Periodic.Contains(true);
        SearchPlan cheapest = new() { Guide = law, FromScratch = hasRoutes || law is null, Margin = Margin };
        SearchPlan[] plans = [.. new[] { cheapest, cheapest with { FromScratch = true } }.Distinct()];
        if (search.Scales.Gentle is not null)
        {
            plans = [.. plans, plans[^1] with { Gently = true }];
        }

        SearchPlan chosen = plans[0];
        if (plans.Length > 1)
        {
            OptimalTrajectory[][] found = [.. plans.Select(plan => search.Solve(starts, plan, cancellation))];
            chosen = plans.Where((_, k) => Loss(found[k], found[^1]) < WorthItsTime).First();
        }

        int detours = law is null ? FirstDetours : GuidedDetours;
        return chosen with { Detours = hasRoutes ? detours : 0, RescueDetours = RescueDetours, KeepDecisions = true };
    }

    // A start that only the dearer plan saves counts as if it cost this much more.
    private static double Loss(OptimalTrajectory[] found, OptimalTrajectory[] best)
    {
        const double UnsavedLoss = 0.1;
        return found.Zip(best)
            .Where(pair => pair.Second is { Saves: true, Cost: > 0 })
            .Select(pair => pair.First.Saves ? Math.Log(pair.First.Cost / pair.Second.Cost) : UnsavedLoss)
            .DefaultIfEmpty()
            .Average();
    }
}
