using RkhsPi.Fitting;
using RkhsPi.Simulations;
using RkhsPi.Trajectories;

namespace RkhsPi.PolicyFit;

/// <summary>
/// Fits policy laws of given sizes, all on one growing set of samples. A good law that is already known suggests the
/// routes.
/// </summary>
internal sealed class SmallLawFitter
{
    // Seconds of one core for each half of a round on a small plant.
    private const double Seconds = 0.4;

    // The first round has half of the centers, so that the others go where those fall short.
    private static readonly (double ShareOfCenters, double Pace)[] Rounds = [(0.5, 1), (1, 1), (1, 0.7), (1, 0.4)];

    private readonly SynthesisContext context;
    private readonly TrainingData data;
    private readonly ValidationSet validation;
    private readonly double seconds;

    public SmallLawFitter(SynthesisContext context, TrajectorySearch search, Controller known)
    {
        this.context = context;
        seconds = Seconds * PolicyFitter.EffortFactor(context.Plant);
        data = new TrainingData(context, search, seconds);
        data.Aggregate(ControlLaw.Of(known), [], 4 * seconds);
        validation = new ValidationSet(context, data);
    }

    public Trainer Fit(int centers)
    {
        Trainer trainer = new(context, data, validation, centers);
        for (int round = 0; round < Rounds.Length && data.Blocks.BlockCount > 0; round++)
        {
            if (round > 0)
            {
                data.Aggregate(trainer.Law, validation.Examine(trainer.Law, trainer.Latest), seconds);
            }

            trainer.Train((int)(Rounds[round].ShareOfCenters * centers), seconds, Rounds[round].Pace);
        }

        return trainer;
    }
}
