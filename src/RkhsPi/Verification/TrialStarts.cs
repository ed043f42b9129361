using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.Verification;

/// <summary>The starts of a verification: the hardest first, and the uniform ones last.</summary>
/// <param name="All">The starts.</param>
/// <param name="UniformCount">How many of them are uniform in both the state and the parameters.</param>
/// <param name="Extremes">The plant at its nominal parameters, and then at the corners of their range.</param>
internal sealed record TrialStarts(Start[] All, int UniformCount, Plant[] Extremes)
{
    public static TrialStarts Draw(LoopBuilder loops, DomainSampler sampler, int count, int seed)
    {
        Plant own = loops.NominalPlant;
        double[][] states = sampler.Starts(count);
        int uniformCount = sampler.UniformStarts(count);
        if (!loops.HasOpenParameters)
        {
            return new([.. states.Select(state => new Start(own, state))], uniformCount, [own]);
        }

        Random random = new(seed);
        Box range = ParameterRange.Of(own.Problem);
        Plant[] atCorners = [.. ParameterRange.Corners(own.Problem, random).Select(loops.PlantAt)];

        // Corners fall together where a parameter is given.
        bool IsFirst(Plant plant, int k) => !atCorners[..k].Any(other => other.Parameters.SequenceEqual(plant.Parameters));
        Plant[] corners = [.. atCorners.Where(IsFirst)];
        Start[] hard = HardStarts(corners, states[..^uniformCount]);
        Start AtRandomParameters(double[] state) => new(loops.PlantAt(range.Sample(1, random)), state);
        IEnumerable<Start> uniform = states[^uniformCount..].Select(AtRandomParameters);
        return new([.. hard, .. uniform], uniformCount, [own, .. corners]);
    }

    // Every corner of the domain meets every corner of the parameters, if there is room for that.
    private static Start[] HardStarts(Plant[] parameterCorners, double[][] cornersAndFaces)
    {
        double stateCorners = Math.Pow(2, cornersAndFaces[0].Length);
        Start[] pairs = [];
        if (stateCorners * parameterCorners.Length <= cornersAndFaces.Length)
        {
            double[][] corners = cornersAndFaces[..(int)stateCorners];
            pairs = [.. parameterCorners.SelectMany(plant => corners.Select(state => new Start(plant, state)))];
        }

        // The step between parameter corners drifts, so that it does not lock onto the pattern of the state corners.
        Plant PlantFor(int k) => parameterCorners[(k + k / parameterCorners.Length) % parameterCorners.Length];
        return [.. pairs, .. cornersAndFaces.Skip(pairs.Length).Select((state, k) => new Start(PlantFor(k), state))];
    }
}
