using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Trajectories;

namespace RkhsPi.PolicyFit;

/// <summary>
/// Chooses which first guesses the search for samples makes. A law's own run is the cheapest, but on some plants the
/// optimizer stays near it, and the law would then learn its own errors. So a few starts try the more expensive guesses too.
/// </summary>
internal sealed class PlanChoice(TrajectorySearch search, DesignedFilter? filter, CancellationToken cancellation)
{
    public const int Starts = 16;

    // A more expensive plan must lower the costs by this share on average.
    private const double WorthItsTime = 0.003;

    // Where there are rival routes, so many restarts are tried: more while there is no law yet to suggest a route.
    private const int FirstRestarts = 6;
    private const int GuidedRestarts = 3;
    private const int RescueRestarts = 2;

    // Young laws break limits anyway. After so many, each law that does adds this to the margins, up to a bound.
    private const int YoungLaws = 2;
    private const double CautionStep = 0.01;
    private const double MostCaution = 0.04;

    private int laws;
    private double caution;

    // An angle can always go the other way round. With limits there may be other routes too, as up a hill by a run-up.
    private bool hasRoutes = search.Nominal.Periodic.Contains(true);

    /// <summary>Widens the margins of later plans if the latest law broke a limit that can be kept. Facets need none.</summary>
    public void Heed(bool brokeLimit)
    {
        if (++laws > YoungLaws && brokeLimit && filter is { HasFacets: false })
        {
            caution = Math.Min(caution + CautionStep, MostCaution);
        }
    }

    public SearchPlan For(ControlLaw? law, Start[] starts)
    {
        double Widened(double own, Limit limit) => limit.Kind == LimitKind.Input ? own : own + caution;
        double[] widened = [.. (filter?.Margins ?? []).Zip(search.Nominal.Limits.All, Widened)];
        SearchPlan cautious = new() { Guide = law, Margins = widened, AvoidsSingularities = true };
        List<SearchPlan> plans = [cautious with { FromScratch = hasRoutes || law is null }];
        if (!plans[0].FromScratch)
        {
            plans.Add(plans[^1] with { FromScratch = true });
        }

        if (search.Scales.LowGain is not null)
        {
            plans.Add(plans[^1] with { FromLowGain = true });
        }

        if (law is null && !hasRoutes && search.Nominal.Law.HasLimits)
        {
            plans.Add(plans[^1] with { Restarts = GuidedRestarts });
        }

        SearchPlan chosen = plans.Count == 1 ? plans[0] : CheapestGood(plans, starts);
        hasRoutes |= chosen.Restarts > 0;
        int restarts = law is null ? FirstRestarts : GuidedRestarts;
        return chosen with { Restarts = hasRoutes ? restarts : 0, RescueRestarts = RescueRestarts, KeepDecisions = true };
    }

    // Each plan makes all attempts of the one before it, and one kind more.
    private SearchPlan CheapestGood(List<SearchPlan> plans, Start[] starts)
    {
        OptimalTrajectory[] best = search.Solve(starts, plans[^1], cancellation);
        bool IsGood(SearchPlan plan) => Loss(search.Solve(starts, plan, cancellation), best) < WorthItsTime;
        return plans.SkipLast(1).FirstOrDefault(IsGood, plans[^1]);
    }

    // A start from which only the more expensive plan finds a feasible trajectory counts as this much more cost.
    private static double Loss(OptimalTrajectory[] found, OptimalTrajectory[] best)
    {
        const double InfeasibleLoss = 0.1;
        return found.Zip(best)
            .Where(pair => pair.Second is { IsFeasible: true, Cost: > 0 })
            .Select(pair => pair.First.IsFeasible ? Math.Log(pair.First.Cost / pair.Second.Cost) : InfeasibleLoss)
            .DefaultIfEmpty()
            .Average();
    }
}
