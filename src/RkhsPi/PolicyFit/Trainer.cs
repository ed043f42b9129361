using RkhsPi.Feedback;
using RkhsPi.Fitting;
using RkhsPi.Simulations;

namespace RkhsPi.PolicyFit;

/// <summary>One expansion that grows and trains on the data, with the best version of it so far.</summary>
internal sealed class Trainer
{
    /// <summary>The hot loop takes centers in runs of so many.</summary>
    public const int CenterMultiple = 16;

    // Retraining has so many seconds of one core for new samples on a small plant, and half as many for steps. Those are
    // short, so that the law stays as it is where it works. It adds centers, which go to the new samples.
    private const double RetrainingSeconds = 1;
    private const double RetrainingFailureShare = 0.5;
    private const double RetrainingPace = 0.4;
    private const double RetrainingGrowth = 1.5;
    private const int LeastCenters = 32;
    private const int MostHardenings = 3;

    private const int LeastSteps = 300;
    private const int MostSteps = 60_000;

    private readonly SynthesisContext context;
    private readonly TrainingData data;
    private readonly ValidationSet validation;
    private readonly LawBuilder builder;
    private readonly Expansion expansion;
    private readonly Adam adam;
    private readonly HardStarts hardStarts;
    private readonly Random random;

    public Trainer(SynthesisContext context, TrainingData data, ValidationSet validation, int mostCenters)
        : this(context, data, validation, new LawBuilder(context.Plant, data.Local, data.Units).CreateLowGain(mostCenters))
    {
    }

    /// <summary>Goes on from some expansion, and changes it.</summary>
    public Trainer(SynthesisContext context, TrainingData data, ValidationSet validation, Expansion expansion)
    {
        this.context = context;
        this.data = data;
        this.validation = validation;
        this.expansion = expansion;
        builder = new LawBuilder(context.Plant, data.Local, data.Units);
        adam = new Adam(expansion, data.Blocks, context.Options.Seed);
        hardStarts = new HardStarts(context, data);
        random = new Random(context.Options.Seed);
        Expansion lqr = builder.CreateLqr();
        Law = ControlLaw.Of(builder.Unbounded(lqr));
        Latest = validation.Run(Law);
        Best = new Candidate(lqr, Latest);
    }

    /// <summary>The latest law. At first it is LQR's.</summary>
    public ControlLaw Law { get; private set; }

    /// <summary>Its runs from the validation set's starts.</summary>
    public LoopRun[] Latest { get; private set; }

    /// <summary>The best law so far. More training is not always better: a small change can cost a swing.</summary>
    public Candidate Best { get; private set; }

    /// <summary>Whether LQR is poor on some moves, although its total may be as good as any fit's.</summary>
    public bool IsLqrPoor { get; set; }

    /// <summary>The share by which the latest law's runs cost less than those of the best law before it.</summary>
    public double LatestGain { get; private set; }

    /// <summary>The starts from which the law has ever failed. Those where the best law still does come last.</summary>
    public Start[] FailedStarts
    {
        get
        {
            Start[] still = [.. validation.FeasibleFailures(Best.Runs).Where(start => start.IsInDomain)];
            return [.. validation.EverFailed.Except(still), .. still];
        }
    }

    private ControlLaw BestLaw => ControlLaw.Of(builder.Unbounded(Best.Expansion));

    /// <summary>
    /// Grows to so many centers, and trains for about so many seconds of one core at a share of the full pace.
    /// </summary>
    public void Train(int centers, double seconds, double pace)
    {
        int steps = (int)Math.Clamp(seconds / adam.SecondsPerStep(centers), LeastSteps, MostSteps);
        context.Clock.Time("fit", () =>
        {
            CenterPlacement.Grow(expansion, centers, data.Blocks, adam, random);
            adam.Run(steps, pace, step => context.Report("fit", step, steps));
            return steps;
        });
        if (LearnFacets(expansion, []))
        {
            RunBest();
        }

        RunLatest();
        LatestGain = -ValidationSet.Loss(Latest, Best.Runs);
        bool replacesLqr = IsLqrPoor && Best.Expansion.CenterCount == 0 && ValidationSet.MoreSuccesses(Latest, Best.Runs) >= 0;
        if (replacesLqr || ValidationSet.IsBetter(Latest, Best.Runs))
        {
            Best = new Candidate(expansion.Copy(), Latest);
        }
    }

    public Expansion CopyOfLatest() => expansion.Copy();

    /// <summary>Learns facets from starts at which the latest law fails, and returns those at which it still does.</summary>
    public Start[] Mend(Start[] failed)
    {
        if (failed.Length == 0 || !LearnFacets(expansion, failed))
        {
            return failed;
        }

        RunBest();
        RunLatest();
        LoopRun[] runs = context.Clock.Time("trials", () => data.Runner.Run(Law, failed, data.Patience, context.Cancellation));
        return [.. failed.Where((_, k) => !runs[k].Succeeded)];
    }

    /// <summary>Adds starts on which the best law and every later one are scored.</summary>
    public void AlsoValidateOn(Start[] more)
    {
        validation.Add(more);
        RunBest();
    }

    /// <summary>
    /// One more round, which goes on from the best law and is about starts from which that fails. Those where it only passes
    /// a limit get a drill, since the first inputs from there must be nearly exact. None is needed if new facets mend them all.
    /// </summary>
    public void Retrain(Start[] failed)
    {
        double seconds = RetrainingSeconds * PolicyFitter.EffortFactor(context.Plant);
        int centers = Math.Max((int)(RetrainingGrowth * expansion.CenterCount), LeastCenters);
        bool hasNewFacets = LearnFacets(Best.Expansion, failed);
        if (Best.Expansion.CenterCount > 0)
        {
            expansion.CopyFrom(Best.Expansion);
            Law = BestLaw;
        }

        AlsoValidateOn(failed);
        IEnumerable<LoopRun> runs = Best.Runs.TakeLast(failed.Length);
        if (hasNewFacets && failed.Length > 0 && runs.All(run => run.Succeeded))
        {
            return;
        }

        Start[] breaks = [.. failed.Zip(runs).Where(pair => pair.Second is { Arrived: true, Grazes: true }).Select(pair => pair.First)];
        if (breaks.Length > 0)
        {
            data.Drill(Law, breaks);
        }

        if (breaks.Length == 0 || breaks.Length < failed.Length)
        {
            data.Aggregate(Law, [.. failed.Where(start => !breaks.Contains(start))], seconds, RetrainingFailureShare);
        }

        Train(Math.Min(centers / CenterMultiple * CenterMultiple, expansion.MostCenters), seconds / 2, RetrainingPace);
    }

    /// <summary>
    /// Retrains the best law until a search finds no failure of it, even somewhat beyond the domain. That leaves room
    /// for the failures within it that are too rare for any search to find.
    /// </summary>
    public void Harden()
    {
        for (int round = 0; round < MostHardenings && Best.Expansion.CenterCount > 0; round++)
        {
            Start[] failed = context.Clock.Time("trials", () => hardStarts.Find(BestLaw));
            if (failed.Length == 0)
            {
                return;
            }

            Retrain(failed);
        }
    }

    /// <summary>The best law as a full controller, with its cost to go and its trained region.</summary>
    public Controller Finish()
    {
        // A fitted law serves a good way beyond its samples, where LQR with its inputs on their limits often does not.
        // A speed may leave the domain by twenty half-widths, and then varies by several from one run to the next.
        const double RegionMargin = 0.5;
        Expansion best = Best.Expansion;
        double[] visited = [.. Best.Runs.Where(run => run.Succeeded).SelectMany(run => run.Path)];
        double[] offsets = [.. data.Extremes, .. context.Plant.Offsets(visited)];
        TrainedRegion region = TrainedRegion.Around(context.Plant, offsets, margin: 0).Widened(RegionMargin);
        return builder.Build(best, CostToGoFit.Fit(best, data.Kept, validation.Costs(Best.Runs), data.Units), region);
    }

    private void RunLatest()
    {
        Law = ControlLaw.Of(builder.Unbounded(expansion));
        Latest = validation.Run(Law);
    }

    private void RunBest() => Best = Best with { Runs = validation.Run(BestLaw) };

    // Returns whether there are new ones. All laws then get them, so their earlier runs are out of date.
    private bool LearnFacets(Expansion of, Start[] failed)
    {
        ControlLaw Unfiltered() => ControlLaw.Of(builder.Unfiltered(of));
        return data.Local.Filter is { } filter
            && context.Clock.Time("trials", () => filter.LearnFacets(Unfiltered, failed, context.Cancellation));
    }
}
