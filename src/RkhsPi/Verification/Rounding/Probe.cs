using RkhsPi.Problems;

namespace RkhsPi.Verification;

/// <summary>A state and values of the run-time parameters, at which an export is compared with the library.</summary>
internal sealed record Probe(double[] State, double[] Parameters)
{
    /// <summary>Pairs each state of a list with values from all over the run-time range.</summary>
    public static Probe[] Of(Plant plant, IEnumerable<double> states)
    {
        double[][] parameters = ParameterRange.Probes(plant.Problem);
        return [.. states.Chunk(plant.N).Select((state, k) => new Probe(state, parameters[k % parameters.Length]))];
    }

    public Answer Ask(Controller controller)
    {
        double[] input = [.. controller.HoldingInput];
        ControlStatus status = controller.EvaluateAt(State, Parameters, input, new double[State.Length], out double value);
        return new Answer(status, value, input);
    }
}

/// <summary>What a controller returns at a probe.</summary>
internal sealed record Answer(ControlStatus Status, double Value, double[] Input)
{
    /// <summary>The inputs of several answers, row by row.</summary>
    public static double[] Inputs(IEnumerable<Answer> answers) => [.. answers.SelectMany(answer => answer.Input)];
}
