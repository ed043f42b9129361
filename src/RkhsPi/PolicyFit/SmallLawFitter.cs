using RkhsPi.Fitting;
using RkhsPi.Simulations;
using RkhsPi.Trajectories;

namespace RkhsPi.PolicyFit;

/// <summary>
/// Fits policy laws of given sizes, all on one growing set of samples. Each comes from a larger one, by pruning and training
/// in turns. On three plants that took about a third fewer centers than growing a law to its size did.
/// A good law that is already known suggests the routes.
/// </summary>
internal sealed class SmallLawFitter
{
    // Seconds of one core for each half of a round on a small plant.
    private const double Seconds = 0.4;

    // A round keeps this share of the centers, and removes at least the second number.
    private const double KeptShare = 0.78;
    private const int LeastRemoved = 8;

    private const double PruningPace = 0.7;
    private const double SettlingPace = 0.4;

    // Where no larger law is known, one of this many times the size is grown first. Beyond the second number, a round
    // is too short to train a surplus.
    private const int Surplus = 2;
    private const int MostWithSurplus = 256;

    private readonly SynthesisContext context;
    private readonly TrainingData data;
    private readonly ValidationSet validation;
    private readonly double seconds;
    private readonly List<Expansion> fitted = [];

    public SmallLawFitter(SynthesisContext context, TrajectorySearch search, Controller known)
    {
        this.context = context;
        seconds = Seconds * PolicyFitter.EffortFactor(context.Plant);
        data = new TrainingData(context, search, seconds);
        data.Aggregate(ControlLaw.Of(known), [], 4 * seconds);
        validation = new ValidationSet(context, data);
        if (known.PolicyLaw is { } policy)
        {
            fitted.Add(new LawBuilder(context.Plant, data.Local, data.Units).ExpansionOf(policy.Tables));
        }
    }

    public Trainer Fit(int centers)
    {
        if (data.Blocks.BlockCount == 0)
        {
            return new Trainer(context, data, validation, centers);
        }

        // Of those with the same size, the last has had most training.
        Expansion? larger = fitted.Where(each => each.CenterCount >= centers).Reverse().MinBy(each => each.CenterCount);
        Expansion latest = larger ?? Grown(Math.Max(centers, Math.Min(Surplus * centers, MostWithSurplus)));
        Trainer trainer;
        do
        {
            int size = NextSize(latest.CenterCount, centers);
            trainer = new Trainer(context, data, validation, Pruning.To(size, latest, data.Kept, data.Units));
            latest = Round(trainer, size, PruningPace);
        }
        while (latest.CenterCount > centers);

        Round(trainer, centers, SettlingPace);
        trainer.Train(centers, seconds, SettlingPace / 2);
        return trainer;
    }

    // No round is spent on the last few centers.
    private static int NextSize(int size, int goal)
    {
        int fewer = Math.Min((int)(KeptShare * size), size - LeastRemoved);
        return fewer < goal + LeastRemoved / 2 ? goal : fewer;
    }

    // The first round has half of the centers, so that the others go where those fall short.
    private Expansion Grown(int centers)
    {
        Trainer trainer = new(context, data, validation, centers);
        Round(trainer, centers / 2, pace: 1);
        return Round(trainer, centers, pace: 1);
    }

    private Expansion Round(Trainer trainer, int centers, double pace)
    {
        trainer.Train(centers, seconds, pace);
        data.Aggregate(trainer.Law, validation.Examine(trainer.Law, trainer.Latest), seconds);
        fitted.Add(trainer.CopyOfLatest());
        return fitted[^1];
    }
}
