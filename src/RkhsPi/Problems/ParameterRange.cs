namespace RkhsPi.Problems;

/// <summary>The values that a problem's run-time parameters may take.</summary>
internal static class ParameterRange
{
    private const int MostCorners = 32;
    private const int RandomProbes = 16;

    /// <summary>The range as a box. The problem must have run-time parameters.</summary>
    public static Box Of(ControlProblem problem) => new(
        [.. problem.RuntimeParameters.Select(parameter => parameter.Lower)],
        [.. problem.RuntimeParameters.Select(parameter => parameter.Upper)]);

    /// <summary>
    /// Corners of the range, which are all of them for up to five parameters, and then some random points.
    /// </summary>
    public static double[][] Probes(ControlProblem problem)
    {
        Box range = Of(problem);
        Random random = new(0);
        int corners = Math.Min(1 << range.Dimension, MostCorners);
        return
        [
            .. Enumerable.Range(0, corners).Select(k => range.Corner(k, corners, random)),
            .. range.Sample(RandomProbes, random).Chunk(range.Dimension),
        ];
    }

    /// <summary>The same fault, with the values of the parameters at which it shows.</summary>
    public static ProblemException Blame(Plant plant, ProblemException fault) =>
        new(fault.Key, $"Within the run-time range, at {plant.DescribeParameters()}: {fault.Message}");
}
