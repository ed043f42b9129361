using RkhsPi.Simulations;
using RkhsPi.Trajectories;

namespace RkhsPi.PolicyFit;

/// <summary>
/// Chooses which first guesses the search for samples makes. A law's own run is the cheapest, but on some plants the
/// optimizer stays near it, and the law would then learn its own errors. So a few starts try the dearer guesses too.
/// </summary>
internal sealed class PlanChoice(TrajectorySearch search, CancellationToken cancellation)
{
    public const int Starts = 16;

    // A dearer plan must lower the costs by this share on average.
    private const double WorthItsTime = 0.003;

    // Where there are rival routes, so many detours are tried: more while there is no law yet to suggest a route.
    private const int FirstDetours = 6;
    private const int GuidedDetours = 3;
    private const int RescueDetours = 2;

    // Trajectories keep this share of each state limit's distance free, for the fit's errors. It costs about 2% on a
    // crane.
    private const double Margin = 0.025;

    // An angle can always go the other way round. With limits there may be other routes too, as up a hill by a run-up.
    private bool hasRoutes = search.Nominal.Periodic.Contains(true);

    public SearchPlan For(Guide? law, Start[] starts)
    {
        List<SearchPlan> plans = [new() { Guide = law, FromScratch = hasRoutes || law is null, Margin = Margin }];
        if (!plans[0].FromScratch)
        {
            plans.Add(plans[^1] with { FromScratch = true });
        }

        if (search.Scales.Gentle is not null)
        {
            plans.Add(plans[^1] with { Gently = true });
        }

        if (law is null && !hasRoutes && search.Nominal.Law.HasLimits)
        {
            plans.Add(plans[^1] with { Detours = GuidedDetours });
        }

        SearchPlan chosen = plans.Count == 1 ? plans[0] : CheapestGood(plans, starts);
        hasRoutes |= chosen.Detours > 0;
        int detours = law is null ? FirstDetours : GuidedDetours;
        return chosen with { Detours = hasRoutes ? detours : 0, RescueDetours = RescueDetours, KeepDecisions = true };
    }

    // Each plan makes all attempts of the one before it, and one kind more.
    private SearchPlan CheapestGood(List<SearchPlan> plans, Start[] starts)
    {
        OptimalTrajectory[] best = search.Solve(starts, plans[^1], cancellation);
        bool IsGood(SearchPlan plan) => Loss(search.Solve(starts, plan, cancellation), best) < WorthItsTime;
        return plans.SkipLast(1).FirstOrDefault(IsGood, plans[^1]);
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
