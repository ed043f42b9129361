using RkhsPi.Problems;

namespace RkhsPi.Simulations;

/// <summary>
/// Draws starts for training: from the domain's interior, faces and corners, and from near the set-point.
/// </summary>
internal sealed class StartSampler(Plant nominal, int seed)
{
    // The rest of the starts are uniform. Corners and faces are where a law is lost first, and uniform starts never
    // come near the set-point in many dimensions.
    private const double CornerShare = 0.1;
    private const double FaceShare = 0.15;
    private const double NearShare = 0.25;
    private const double NearestFraction = 0.005;

    // Each set of run-time parameters needs its own Riccati solution, so several starts share one.
    private const int StartsPerPlant = 4;
    private const int MostPlants = 128;

    // Each parameter lies at an end of its range this often.
    private const double RangeEndShare = 0.25;

    private readonly Random random = new(seed);

    /// <summary>Starts within the state limits, from a domain that is wider by a share of its size.</summary>
    public Start[] Draw(int count, double widening)
    {
        Start[] starts = new Start[count];
        Plant plant = nominal;
        for (int k = 0; k < count; k++)
        {
            bool needsPlant = k % Math.Max(StartsPerPlant, count / MostPlants) == 0;
            plant = needsPlant ? DrawPlant() : plant;
            starts[k] = new Start(plant, DrawState(plant, widening));
        }

        return starts;
    }

    private Plant DrawPlant()
    {
        double Value(RuntimeParameter range) => double.Lerp(range.Lower, range.Upper, DrawShare(RangeEndShare));
        return nominal.At([.. nominal.Problem.RuntimeParameters.Select(Value)]);
    }

    // A share of the way along a range: one of its ends with the given chance, and else uniform.
    private double DrawShare(double endChance) =>
        random.NextDouble() < endChance ? random.Next(2) : random.NextDouble();

    private double[] DrawState(Plant plant, double widening)
    {
        double kind = random.NextDouble();
        double onFace = kind switch
        {
            < CornerShare => 1,
            < CornerShare + FaceShare => random.NextDouble(),
            _ => 0,
        };
        double fraction = kind > 1 - NearShare ? Math.Pow(NearestFraction, random.NextDouble()) : 1;
        double[] state = new double[plant.N];
        for (int i = 0; i < state.Length; i++)
        {
            double offset = double.Lerp(plant.LowerOffsets[i], plant.UpperOffsets[i], DrawShare(onFace));
            offset *= 1 + widening * random.NextDouble();
            double limited = Math.Clamp(plant.Setpoint[i] + offset, plant.Limits.Lower[i], plant.Limits.Upper[i]);
            state[i] = plant.Setpoint[i] + fraction * (limited - plant.Setpoint[i]);
        }

        return state;
    }
}
