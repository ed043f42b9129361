using RkhsPi.Feedback;
using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.PolicyFit;

/// <summary>A limit filter while its law is fitted.</summary>
internal sealed class DesignedFilter
{
    /// <summary>
    /// Before a limit that needs braking, the filter acts earlier than an optimal trajectory would. So those keep this much
    /// further inside than the filter does.
    /// </summary>
    public const double BrakingRoom = 0.002;

    // A hopeless start is moved up to this share of its distance inside the facets.
    private const double MostDepth = 0.1;

    private readonly FilterModel first;
    private readonly FacetLearner? learner;

    private DesignedFilter(FilterModel first, FacetLearner? learner, IEnumerable<double> margins)
    {
        this.first = first;
        this.learner = learner;
        Margins = [.. margins];
    }

    public FilterModel Model => learner?.Filter ?? first;

    public bool HasFacets => learner is not null;

    /// <summary>By what share the trajectories that the law learns from keep clear of each limit.</summary>
    public double[] Margins { get; }

    public static DesignedFilter WithBraking(FilterModel model) =>
        new(model, null, model.Plant.Limits.All.Select((_, k) => TrainingMargin(model, k)));

    public static DesignedFilter WithFacets(FacetLearner learner, double[] margins)
    {
        FilterModel model = learner.Filter;
        double Margin(Limit limit, int k) => limit.Kind == LimitKind.Input ? TrainingMargin(model, k) : margins[k] + BrakingRoom;
        return new(model, learner, model.Plant.Limits.All.Select(Margin));
    }

    /// <inheritdoc cref="FacetLearner.LearnFrom"/>
    public bool LearnFacets(Func<ControlLaw> unfiltered, Start[] failed, CancellationToken cancellation) =>
        learner is not null && learner.LearnFrom(unfiltered(), failed, cancellation);

    /// <summary>
    /// The starts, with those that facets show to be hopeless moved just inside them. A search from there takes many times as long and
    /// teaches nothing, while errors near the edge cost most.
    /// </summary>
    public Start[] Within(Start[] starts, Random random) =>
        learner is null ? starts : [.. starts.Select(start => learner.Within(start, MostDepth * random.NextDouble()))];

    // Behind the filter, the fit needs little room for its errors. But a limit on both states and inputs can take away
    // the input's authority, as one on power does at speed, and then the filter cannot bring a run back.
    private static double TrainingMargin(FilterModel model, int k)
    {
        LimitSet limits = model.Plant.Limits;
        if (model.Tables.Constraints.LastOrDefault(each => each.Limit == k) is not { } constraint)
        {
            return Limit.Margin;
        }

        double room = (limits.All[k].Kind, constraint.Timing) switch
        {
            (LimitKind.Mixed, _) => Limit.Margin,
            (_, Timing.Braking) => BrakingRoom,
            _ => 0,
        };
        return constraint.Margin * constraint.Unit / limits.Units[k] + room;
    }
}
