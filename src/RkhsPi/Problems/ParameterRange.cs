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

    /// <summary>Corners of the range, which are all of them for up to five parameters.</summary>
    public static double[][] Corners(ControlProblem problem, Random random)
    {
        Box range = Of(problem);
        int count = Math.Min(1 << range.Dimension, MostCorners);
        return [.. Enumerable.Range(0, count).Select(k => range.Corner(k, count, random))];
    }

    /// <summary>Those corners, and then some random points. Without run-time parameters it is one empty list.</summary>
    public static double[][] Probes(ControlProblem problem)
    {
        Random random = new(0);
        int count = problem.RuntimeParameters.Count;
        return count == 0 ? [[]] : [.. Corners(problem, random), .. Of(problem).Sample(RandomProbes, random).Chunk(count)];
    }

    /// <summary>The same fault, with the values of the parameters at which it shows.</summary>
    public static ProblemException Blame(Plant plant, ProblemException fault) =>
        new(fault.Key, $"Within the run-time range, at {plant.DescribeParameters()}: {fault.Message}");
}
