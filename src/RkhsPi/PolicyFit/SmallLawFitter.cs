using RkhsPi.Fitting;
using RkhsPi.Simulations;
using RkhsPi.Trajectories;
using RkhsPi.ValueFit;

namespace RkhsPi.PolicyFit;

/// <summary>
/// Fits policy laws of given sizes, all on one growing set of samples. A good law that is already known suggests the
/// routes.
/// </summary>
internal sealed class SmallLawFitter
{
    // Seconds of one core for each half of a round on a small plant, and how much more a larger plant gets.
    private const double Seconds = 0.4;
    private const double LargePlantFactor = 2;

    // The first round has half of the centers, so that the others go where those fall short.
    private static readonly (double ShareOfCenters, double Pace)[] Rounds = [(0.5, 1), (1, 1), (1, 0.7), (1, 0.4)];

    private readonly SynthesisContext context;
    private readonly TrainingData data;
    private readonly Examiner examiner;
    private readonly double seconds;

    public SmallLawFitter(SynthesisContext context, TrajectorySearch search, Controller known)
    {
        this.context = context;
        seconds = Seconds * (context.Plant.N > PolicyFitter.SmallPlant ? LargePlantFactor : 1);
        data = new TrainingData(context, search, seconds);
        data.Learn(Guides.Of(known), [], 4 * seconds);
        examiner = new Examiner(context, data);
    }

    public Controller Fit(int centers)
    {
        Student student = new(context, data, examiner, centers);
        for (int round = 0; round < Rounds.Length && data.Blocks.BlockCount > 0; round++)
        {
            if (round > 0)
            {
                data.Learn(student.Law, examiner.Troubles(student.Law, student.Latest), seconds);
            }

            student.Train((int)(Rounds[round].ShareOfCenters * centers), seconds, Rounds[round].Pace);
        }

        return student.Finish();
    }
}
