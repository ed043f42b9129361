using RkhsPi.Problems;

namespace RkhsPi.Simulations;

/// <summary>Draws starts within the state limits, each with its values of the run-time parameters.</summary>
/// <param name="nominal">The plant.</param>
/// <param name="seed">The seed.</param>
/// <param name="plantAt">The plant at drawn parameters. The default takes them as they are.</param>
internal sealed class StartSampler(Plant nominal, int seed, Func<double[], Plant>? plantAt = null)
{
    // The rest of a mixture is uniform. Corners and faces are where a law is lost first, and uniform starts never come
    // near the set-point in many dimensions.
    private const double CornerShare = 0.1;
    private const double FaceShare = 0.15;
    private const double NearShare = 0.25;
    private const double NearestFraction = 0.005;

    // Each set of run-time parameters needs its own Riccati solution, so several starts share one.
    private const int StartsPerPlant = 4;
    private const int MostPlants = 128;

    // A dense draw has this many sets over the square of the number of states, which their time grows with.
    private const int DensePlantEffort = 16_384;

    // Each parameter lies at an end of its range this often, except in uniform starts.
    private const double RangeEndShare = 0.25;

    private readonly Random random = new(seed);

    /// <summary>Whether a small plant gets many more sets of run-time parameters.</summary>
    public bool IsDense { get; init; }

    /// <summary>A mixture of all kinds, from a domain that is wider by a share of its size.</summary>
    public Start[] Draw(int count, double widening) => Draw(count, RangeEndShare, Allowed(plant => AnyKind(plant, widening)));

    /// <summary>Uniform starts, which may lie beyond a limit as the domain does.</summary>
    public Start[] Uniform(int count) => Draw(count, rangeEndShare: 0, plant => plant.Domain.Sample(1, random));

    /// <summary>Starts on the faces, edges and corners of the domain.</summary>
    public Start[] Boundary(int count, double widening = 0) =>
        Draw(count, RangeEndShare, Allowed(plant => State(plant, faceChance: Math.Sqrt(random.NextDouble()), widening)));

    /// <summary>Starts at every distance from the set-point, evenly on a logarithmic scale.</summary>
    public Start[] EveryScale(int count) => Draw(count, RangeEndShare, Allowed(AtSomeScale));

    // Draws again while the state is beyond a limit, as within an obstacle.
    private static Func<Plant, double[]> Allowed(Func<Plant, double[]> drawState) => plant =>
    {
        const int MostTries = 20;
        double[] state = drawState(plant);
        for (int tries = 1; tries < MostTries && plant.Limits.Excess(state, []) > 0; tries++)
        {
            state = drawState(plant);
        }

        return state;
    };

    private double[] AnyKind(Plant plant, double widening) => random.NextDouble() switch
    {
        < CornerShare => State(plant, faceChance: 1, widening),
        < CornerShare + FaceShare => State(plant, faceChance: random.NextDouble(), widening),
        > 1 - NearShare => AtSomeScale(plant),
        _ => State(plant, faceChance: 0, widening),
    };

    private Start[] Draw(int count, double rangeEndShare, Func<Plant, double[]> drawState)
    {
        double Value(RuntimeParameter range) => double.Lerp(range.Lower, range.Upper, DrawShare(rangeEndShare));
        Start[] starts = new Start[count];
        int plants = Math.Max(MostPlants, IsDense ? DensePlantEffort / (nominal.N * nominal.N) : 0);
        Plant plant = nominal;
        for (int k = 0; k < count; k++)
        {
            if (k % Math.Max(StartsPerPlant, count / plants) == 0)
            {
                double[] parameters = [.. nominal.Problem.RuntimeParameters.Select(Value)];
                plant = plantAt?.Invoke(parameters) ?? nominal.At(parameters);
            }

            starts[k] = new Start(plant, drawState(plant));
        }

        return starts;
    }

    // A share of the way along a range: one of its ends with the given chance, and else uniform.
    private double DrawShare(double endChance) =>
        random.NextDouble() < endChance ? random.Next(2) : random.NextDouble();

    private double[] State(Plant plant, double faceChance, double widening)
    {
        double[] state = new double[plant.N];
        for (int i = 0; i < state.Length; i++)
        {
            double offset = double.Lerp(plant.LowerOffsets[i], plant.UpperOffsets[i], DrawShare(faceChance));
            offset *= 1 + widening * random.NextDouble();
            state[i] = Math.Clamp(plant.Setpoint[i] + offset, plant.Limits.Lower[i], plant.Limits.Upper[i]);
        }

        return state;
    }

    // Half of these are everyday moves: one state is off, and the plant is otherwise at its set-point.
    private double[] AtSomeScale(Plant plant)
    {
        int? moved = random.Next(2) == 0 ? random.Next(plant.N) : null;
        double[] far = State(plant, faceChance: moved is null ? 0 : 1, widening: 0);
        double fraction = Math.Pow(NearestFraction, random.NextDouble());
        double Scaled(double at, int i) => i == (moved ?? i) ? double.Lerp(at, far[i], fraction) : at;
        return [.. plant.Setpoint.Select(Scaled)];
    }
}
