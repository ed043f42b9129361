using RkhsPi.Feedback;
using RkhsPi.Fitting;
using RkhsPi.Simulations;

namespace RkhsPi.PolicyFit;

/// <summary>One expansion that grows and trains on the data, with the best version of it so far.</summary>
internal sealed class Student
{
    private const int LeastSteps = 300;
    private const int MostSteps = 60_000;

    private readonly SynthesisContext context;
    private readonly TrainingData data;
    private readonly Examiner examiner;
    private readonly LawBuilder builder;
    private readonly Expansion expansion;
    private readonly Trainer trainer;
    private readonly Random random;

    public Student(SynthesisContext context, TrainingData data, Examiner examiner, int mostCenters)
    {
        this.context = context;
        this.data = data;
        this.examiner = examiner;
        builder = new LawBuilder(context.Plant, data.Local, data.Units);
        expansion = builder.CreateGentle(mostCenters);
        trainer = new Trainer(expansion, data.Blocks, context.Options.Seed);
        random = new Random(context.Options.Seed);
        Expansion lqr = builder.CreateLqr();
        Law = Guides.Of(builder.Unbounded(lqr));
        Latest = examiner.Run(Law);
        Best = new Candidate(lqr, Latest);
    }

    /// <summary>The latest law. At first it is LQR's.</summary>
    public Guide Law { get; private set; }

    /// <summary>Its runs from the examiner's starts.</summary>
    public TrialRun[] Latest { get; private set; }

    /// <summary>The best law so far. More training is not always better: a small change can cost a swing.</summary>
    public Candidate Best { get; private set; }

    /// <summary>The share by which the latest law's runs cost less than those of the best law before it.</summary>
    public double LatestGain { get; private set; }

    public bool IsLatestBest => Best.Runs == Latest;

    /// <summary>
    /// Grows to so many centers, and trains for about so many seconds of one core at a share of the full pace.
    /// </summary>
    public void Train(int centers, double seconds, double pace)
    {
        int steps = (int)Math.Clamp(seconds / trainer.SecondsPerStep(centers), LeastSteps, MostSteps);
        context.Clock.Time("fit", () =>
        {
            CenterPlacement.Grow(expansion, centers, data.Blocks, trainer, random);
            trainer.Run(steps, pace, step => context.Report("fit", step, steps, double.NaN));
            return steps;
        });
        Law = Guides.Of(builder.Unbounded(expansion));
        Latest = examiner.Run(Law);
        LatestGain = -Examiner.Loss(Latest, Best.Runs);
        if (Examiner.IsBetter(Latest, Best.Runs))
        {
            Best = new Candidate(expansion.Copy(), Latest);
        }
    }

    /// <summary>The best law as a full controller, with its cost to go and its trained region.</summary>
    public Controller Finish()
    {
        // A fitted law serves a good way beyond its samples, where LQR with its inputs on their limits often does not.
        const double RegionMargin = 0.5;
        Expansion best = Best.Expansion;
        IEnumerable<double[]> visits = Best.Runs.Where(run => run.Succeeds).SelectMany(run => run.Visited);
        double[] visited = [.. visits.SelectMany(state => state)];
        double[] offsets = [.. data.Extremes, .. context.Plant.Offsets(visited)];
        TrainedRegion region = TrainedRegion.Around(context.Plant, offsets, RegionMargin);
        FittedPart[] values = CostToGoFit.Fits(best, data.Kept, data.Units);
        IEnumerable<Controller> controllers = values.Select(value => builder.Build(best, value, region));
        return controllers.MinBy(controller => examiner.ValueError(controller, Best.Runs))!;
    }
}
