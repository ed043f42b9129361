using RkhsPi.Feedback;
using RkhsPi.Fitting;
using RkhsPi.Simulations;

namespace RkhsPi.PolicyFit;

/// <summary>One expansion that grows and trains on the data, with the best version of it so far.</summary>
internal sealed class Trainer
{
    private const int LeastSteps = 300;
    private const int MostSteps = 60_000;

    private readonly SynthesisContext context;
    private readonly TrainingData data;
    private readonly ValidationSet validation;
    private readonly LawBuilder builder;
    private readonly Expansion expansion;
    private readonly Adam adam;
    private readonly Random random;

    public Trainer(SynthesisContext context, TrainingData data, ValidationSet validation, int mostCenters)
    {
        this.context = context;
        this.data = data;
        this.validation = validation;
        builder = new LawBuilder(context.Plant, data.Local, data.Units);
        expansion = builder.CreateLowGain(mostCenters);
        adam = new Adam(expansion, data.Blocks, context.Options.Seed);
        random = new Random(context.Options.Seed);
        Expansion lqr = builder.CreateLqr();
        Law = Laws.Of(builder.Unbounded(lqr));
        Latest = validation.Run(Law);
        Best = new Candidate(lqr, Latest);
    }

    /// <summary>The latest law. At first it is LQR's.</summary>
    public ControlLaw Law { get; private set; }

    /// <summary>Its runs from the validation's starts.</summary>
    public LoopRun[] Latest { get; private set; }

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
        int steps = (int)Math.Clamp(seconds / adam.SecondsPerStep(centers), LeastSteps, MostSteps);
        context.Clock.Time("fit", () =>
        {
            CenterPlacement.Grow(expansion, centers, data.Blocks, adam, random);
            adam.Run(steps, pace, step => context.Report("fit", step, steps, double.NaN));
            return steps;
        });
        Law = Laws.Of(builder.Unbounded(expansion));
        Latest = validation.Run(Law);
        LatestGain = -ValidationSet.Loss(Latest, Best.Runs);
        if (ValidationSet.IsBetter(Latest, Best.Runs))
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
        double[] visited = [.. Best.Runs.Where(run => run.Succeeded).SelectMany(run => run.Path)];
        double[] offsets = [.. data.Extremes, .. context.Plant.Offsets(visited)];
        TrainedRegion region = TrainedRegion.Around(context.Plant, offsets, RegionMargin);
        return builder.Build(best, CostToGoFit.Fit(best, data.Kept, validation.Costs(Best.Runs), data.Units), region);
    }
}
