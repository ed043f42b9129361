using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.Trajectories;

/// <summary>How hard to look for optimal trajectories. Each start keeps the best of all attempts.</summary>
internal sealed record SearchPlan
{
    // Enough to cover what a path may pass a limit by between its nodes.
    private const double SmallMargin = 0.002;

    /// <summary>A law whose own run is the first guess of one attempt.</summary>
    public ControlLaw? Guide { get; init; }

    /// <summary>
    /// Whether one attempt needs no guess, and lengthens its horizon in stages. It is made anyway where the guide does
    /// badly.
    /// </summary>
    public bool FromScratch { get; init; }

    /// <summary>
    /// Whether one attempt begins with the run of <see cref="LowGainLqr"/>. It is made anyway where nothing else
    /// arrives.
    /// </summary>
    public bool FromLowGain { get; init; }

    /// <summary>How many attempts begin with random inputs, to find other routes.</summary>
    public int Restarts { get; init; }

    /// <summary>How many more of those are made for a start that has no feasible trajectory yet.</summary>
    public int RescueRestarts { get; init; }

    /// <summary>By what share of its distance from the set-point each limit is drawn in.</summary>
    public double Margin { get; init; }

    /// <summary>A margin for each limit, in place of that one.</summary>
    public double[]? Margins { get; init; }

    /// <summary>Whether trajectories keep clear of the model's <see cref="Singularities"/>, where they can.</summary>
    public bool AvoidsSingularities { get; init; }

    /// <summary>Whether only the limits on the inputs alone hold, to find out whether the others are in the way.</summary>
    public bool IgnoresLimits { get; init; }

    /// <summary>An attempt stops when an iteration gains less than this share of the cost.</summary>
    public double Tolerance { get; init; } = 1e-4;

    /// <summary>Whether the results hold their inputs.</summary>
    public bool KeepDecisions { get; init; }

    public int Seed { get; init; }

    /// <summary>The margin of one of <see cref="PackPlant.Limits"/>. Minus infinity switches it off.</summary>
    public double MarginOf(int limit, Plant plant)
    {
        if (limit >= plant.Limits.All.Length)
        {
            return AvoidsSingularities ? Limit.Margin : double.NegativeInfinity;
        }

        if (IgnoresLimits && plant.Limits.All[limit].Kind != LimitKind.Input)
        {
            return double.NegativeInfinity;
        }

        if (plant.Limits.All[limit].IsTouched)
        {
            return 0;
        }

        return plant.Limits.IsRidden[limit] ? SmallMargin : Margins?[limit] ?? Margin;
    }

    /// <summary>
    /// The search for any feasible trajectory from starts where a law fails. The law is only the quickest first guess:
    /// unless that succeeds, all attempts that know nothing of it follow.
    /// </summary>
    public static SearchPlan ForFeasibility(ControlLaw law, int seed) =>
        new() { Guide = law, RescueRestarts = 4, Margin = Limit.Margin, Seed = seed };

    /// <summary>The search for the least costs that a controller is judged against.</summary>
    public static SearchPlan ForVerifying(Controller controller, int seed)
    {
        // On three swing-ups, so many restarts came within 1% of the least costs known.
        const int RouteRestarts = 8;
        bool hasRoutes = controller.Plant.Periodic.Contains(true);

        // Saturation can allow rival routes too, and a policy law has no evidence but these costs.
        const int LimitRestarts = 2;
        int otherRestarts = controller.Method == SolverMethod.Policy && controller.Plant.Law.HasLimits ? LimitRestarts : 0;

        return ForFeasibility(ControlLaw.Of(controller), seed) with
        {
            Margin = SmallMargin,
            FromScratch = hasRoutes || controller.Plant.Law.HasLimits || controller.Method == SolverMethod.Policy,
            FromLowGain = controller.Method == SolverMethod.Policy,
            Restarts = hasRoutes ? RouteRestarts : otherRestarts,
        };
    }
}
