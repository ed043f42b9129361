using RkhsPi.Feedback;
using RkhsPi.Simulations;

namespace RkhsPi.PolicyFit;

/// <summary>
/// Finds the facets that keep a law within a linear plant's limits. It runs the law behind the facets so far, from the edge
/// of what they allow. Where a run slips, it goes back along it, and adds at each state the facet that would have kept the run
/// from there. So only the facets that a law runs into are found, which are few of all.
/// </summary>
internal sealed class FacetLearner
{
    // The facets count on this share of the inputs' room. The rest makes up for those that are missing, and for the model.
    private const double BrakingShare = 0.98;

    // A facet's share falls toward this with how far it looks ahead, at the rate of the loop's slowest mode.
    private const double LeastShare = 0.3;

    // A run slips if a limit goes this much further than the facets foretold at its start. The limits' margins cover that, but a
    // start that is known to fail has spent those.
    private const double UsualSlip = 0.003;
    private const double SlipFromFailures = 0.0005;

    // A run that is not home by then swings on for good, and would only teach facets far from the domain.
    private const double TimeConstantsPerRun = 5;

    // LQR is a poor law for some plants, and would fill the table with facets that a fitted law never meets.
    private const int MostForLqr = 256;

    // Starts lie up to this share beyond the domain, and at levels up to the second number.
    private const double Widening = 0.1;
    private const double HighestLevel = 0.9;

    // But this share of them may be hopeless, so that a limit is passed least from there.
    private const double HopelessShare = 0.2;

    // A neighbour of a failed start lies up to this share of the way to another start.
    private const double Nearness = 0.2;

    // A facet is kept only if no other comes near it. That is within this share of the reserve that a run has left there.
    private const double SpareShare = 0.5;

    // Batches of starts go on until one teaches nothing, or until so many multiplications are spent, in about a second.
    private const int StartsPerBatch = 256;
    private const double MostEffort = 2e9;

    // A start that slips is run again, at most so often.
    private const int MostLessons = 8;

    // A facet is added if it is this far above the level of the others. Where none does, a run slipped by many small steps.
    private static readonly double[] LeastGains = [0.002, 0.0005];

    private readonly LinearLimits linear;
    private readonly Facet[] between;
    private readonly FacetProjection whole;
    private readonly FacetProjection reserved;
    private readonly FacetTrials trials;
    private readonly double fading;
    private readonly List<Witness> witnesses = [];
    private readonly Random random = new(0);

    /// <param name="filter">The filter, whose facets are the limits themselves.</param>
    /// <param name="linear">Its plant.</param>
    /// <param name="between">The limits between the samples, which are added only where a run passes them.</param>
    /// <param name="reach">How far each input goes at most from its holding values.</param>
    /// <param name="scales">The plant's time scales.</param>
    public FacetLearner(FilterModel filter, LinearLimits linear, Facet[] between, double[] reach, TimeScales scales)
    {
        const int MostSteps = 4096;
        Filter = filter;
        this.linear = linear;
        this.between = between;
        whole = new FacetProjection(filter.Plant, linear, reach, share: 1);
        reserved = new FacetProjection(filter.Plant, linear, reach, BrakingShare);
        fading = 1 - Math.Exp(-filter.Tables.LookAhead / scales.TimeConstant);
        double duration = scales.MoveTime + TimeConstantsPerRun * scales.TimeConstant;
        int steps = (int)Math.Min(duration / filter.Tables.LookAhead, MostSteps);
        trials = new FacetTrials(linear, [.. Table.Facets, .. between], whole, steps);
    }

    /// <summary>The filter with all facets so far.</summary>
    public FilterModel Filter { get; private set; }

    private FacetTable Table => Filter.Tables.Facets;

    /// <summary>Returns whether it found any. It is brief, and even a solve that is cut short needs them.</summary>
    public bool LearnFromLqr() => Learn(ControlLaw.Lqr, [], MostForLqr, CancellationToken.None);

    /// <summary>The same for a law with no filter. If it is known to fail from some starts, the runs begin at and near those.</summary>
    public bool LearnFrom(ControlLaw law, Start[] failed, CancellationToken cancellation) =>
        Learn(law, failed, FacetTable.MostFacets, cancellation);

    /// <summary>The start, or if the facets show it to be hopeless, one a share inside their edge on its way to the set-point.</summary>
    public Start Within(Start start, double depth) =>
        trials.Allows(Filter, start, level: 1) ? start : trials.OnEdge(Filter, start, level: 0).Scaled(1 - depth);

    private bool Learn(ControlLaw law, Start[] failed, int enough, CancellationToken cancellation)
    {
        int before = Table.Count;
        double mostEffort = trials.Effort + MostEffort;
        bool MayGoOn() => trials.Effort < mostEffort && Table.Count < FacetTable.MostFacets;
        bool LearnsFrom(IEnumerable<(Start Far, double Level)> batch, double slip)
        {
            int known = Table.Count;
            foreach ((Start far, double level) in batch.TakeWhile(_ => MayGoOn()))
            {
                cancellation.ThrowIfCancellationRequested();
                TakeLessons(law, far, level, slip);
            }

            Use(Witness.Thinned(Table.Facets, known, witnesses));
            witnesses.Clear();
            return Table.Count > known;
        }

        LearnsFrom(failed.Select(start => (start, double.PositiveInfinity)), SlipFromFailures);
        bool hasLearnt = true;
        while (hasLearnt && Table.Count < enough)
        {
            Start[] starts = new StartSampler(Filter.Plant, random.Next()).Boundary(StartsPerBatch, Widening);
            hasLearnt = LearnsFrom(starts.Select(start => (NearOneOf(failed, start), DrawLevel())), UsualSlip);
        }

        return Table.Count > before;
    }

    private Start NearOneOf(Start[] failed, Start any) =>
        failed.Length == 0 ? any : failed[random.Next(failed.Length)].Toward(any, Nearness * random.NextDouble());

    private double DrawLevel() => random.NextDouble() < HopelessShare ? double.PositiveInfinity : HighestLevel * random.NextDouble();

    // New facets may show that the start lies beyond the level, so it is placed anew for each run.
    private void TakeLessons(ControlLaw law, Start far, double level, double slip)
    {
        for (int lesson = 0; lesson < MostLessons; lesson++)
        {
            List<double[]> path = trials.SlippingRun(Filter, law, trials.OnEdge(Filter, far, level), slip);
            if (!LeastGains.Any(gain => GoBack(path, gain)))
            {
                return;
            }
        }
    }

    // Returns whether it added a facet.
    private bool GoBack(List<double[]> path, double leastGain)
    {
        int before = Table.Count;
        for (int step = path.Count - 1; step >= 0; step--)
        {
            double[] point = path[step];
            if (between.MaxBy(facet => facet.At(point)) is { } bulging && bulging.At(point) > leastGain)
            {
                Offer(bulging, point, leastGain);
            }

            if (step > 0 && reserved.Implied(Filter, point, whole) is { } implied)
            {
                Offer(StepEarlier(implied), path[step - 1], leastGain);
            }
        }

        return Table.Count > before;
    }

    private Facet StepEarlier(Facet facet)
    {
        double faded = fading * (facet.Allowance.Share - LeastShare);
        Allowance allowance = facet.Allowance with { Share = facet.Allowance.Share - faded };
        return LinearLimits.Before(facet, linear.Next).DrawnIn(FacetTable.Funnel * faded, allowance);
    }

    // Adds a facet if it tells more about a point than the others do.
    private void Offer(Facet facet, double[] point, double leastGain)
    {
        double known = Table.LevelAt(point);
        double gain = leastGain * FacetTrials.Coarseness(known);
        double above = facet.Above(known, point);
        if (above > gain && facet.At(Table.Center) < 0 && Table.Count < FacetTable.MostFacets)
        {
            Use([.. Table.Facets, facet]);
            double spare = SpareShare * Math.Max(1 - known, 0) * facet.Allowance.Reserve;
            witnesses.Add(new Witness(point, known, above - gain / 2 - spare));
        }
    }

    private void Use(Facet[] facets) => Filter = Filter.With(new FacetTable(facets, Table.Center));
}
