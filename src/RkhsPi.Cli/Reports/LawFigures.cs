using OxyPlot;
using RkhsPi.Problems;

namespace RkhsPi.Cli;

/// <summary>
/// Maps of a controller's value and inputs over its first two states, with the others at the set-point.
/// </summary>
internal sealed class LawFigures
{
    private const int GridSize = 49;
    private const int MostInputs = 4;

    private readonly Controller controller;
    private readonly Plant plant;
    private readonly double[] across;
    private readonly double[] up;

    public LawFigures(Controller controller)
    {
        this.controller = controller;
        plant = controller.Plant;
        across = Axis(0);
        up = plant.N == 1 ? [0] : Axis(1);
    }

    public IEnumerable<Figure> All()
    {
        double[] states = [.. across.SelectMany(first => up.SelectMany(second => State(first, second)))];
        double[] values = new double[across.Length * up.Length];
        double[] inputs = new double[values.Length * plant.M];
        controller.EvaluateBatch(states, inputs, values, new ControlStatus[values.Length]);

        string valueName = controller.Method == SolverMethod.Value ? "The value function" : "The fitted cost to go";
        yield return Map("value", valueName, k => values[k]);
        foreach ((int j, string name) in plant.Problem.InputNames.Take(MostInputs).Index())
        {
            yield return Map(name, "The input " + name, k => inputs[k * plant.M + j]);
        }
    }

    private double[] Axis(int state) =>
        MathNet.Numerics.Generate.LinearSpaced(GridSize, plant.Domain.Lower[state], plant.Domain.Upper[state]);

    private double[] State(double first, double second) =>
        plant.N == 1 ? [first] : [first, second, .. plant.Setpoint[2..]];

    private Figure Map(string name, string subject, Func<int, double> heightAt)
    {
        IReadOnlyList<string> names = plant.Problem.StateNames;
        string others = plant.N > 2 ? ", with the other states at the set-point" : "";
        string parameters = plant.Parameters.Length > 0 ? $", for {plant.DescribeParameters()}" : "";
        string caption = $"{subject}{others}{parameters}.";
        if (plant.N == 1)
        {
            IEnumerable<DataPoint> points = across.Select((state, k) => new DataPoint(state, heightAt(k)));
            return new(new Chart(names[0], name).Line(null, points, Palette.Blue), caption);
        }

        double[,] heights = new double[across.Length, up.Length];
        for (int k = 0; k < heights.Length; k++)
        {
            heights[k / up.Length, k % up.Length] = heightAt(k);
        }

        return new(new Chart(names[0], names[1]).Contours(across, up, heights), caption);
    }
}
