using RkhsPi.Analysis;
using RkhsPi.Problems;

namespace RkhsPi.Cli;

/// <summary>Pictures of a controller over its first two states, with the others at the set-point.</summary>
internal sealed class ControllerFigures(Controller controller, CancellationToken cancellation)
{
    private const int GridSize = 49, MostShown = 4;

    private readonly Plant plant = controller.Plant;
    private readonly ControlProblem problem = controller.Problem;

    /// <summary>The value function and the first few inputs.</summary>
    public IEnumerable<(Chart, string)> Maps()
    {
        (int n, int m) = (plant.N, plant.M);
        double[] across = Axis(0), up = n == 1 ? [0] : Axis(1);
        double[] states = [.. across.SelectMany(x => up.SelectMany(y => plant.Setpoint.Select((at, i) => i == 0 ? x : i == 1 ? y : at)))];
        double[] values = new double[states.Length / n], inputs = new double[values.Length * m];
        controller.EvaluateBatch(states, inputs, values, new ControlStatus[values.Length]);
        (Chart, string) Map(string name, string caption, Func<int, double> height)
        {
            double[,] heights = new double[across.Length, up.Length];
            Buffer.BlockCopy(values.Select((_, k) => height(k)).ToArray(), 0, heights, 0, values.Length * sizeof(double));
            return (n == 1 ? new Chart(problem.StateNames[0], name).Line(null, across.Select((x, k) => (x, height(k)))) : Plane().Contours(across, up, heights),
                caption + (n > 2 ? ", with the other states at the set-point." : "."));
        }

        return problem.InputNames.Take(MostShown).Select((name, j) => Map(name, "The input " + name, k => inputs[k * m + j])).Prepend(Map("value", "The value function", k => values[k]));
    }

    /// <summary>Runs from corners of the domain beside LQR's, and the course of the one in which the two laws differ most.</summary>
    public IEnumerable<(Chart, string)> Runs()
    {
        double[][] starts = [.. new DomainSampler(plant, 0).Corners(MostShown).Chunk(plant.N).Where(start => Simulator.Distance(plant, start) > 0)];
        double duration = starts.Max(start => new Simulator(controller, new(), cancellation).SettlingTime(start) ?? 5 / plant.Linear.DecayRate);
        (Simulation Optimal, Simulation Lqr)[] pairs = [.. starts.Select(start =>
            (Simulation.Run(controller, start, new() { Duration = duration }, cancellation), new Simulator(controller, new() { Duration = duration }, cancellation, usesLqr: true).Run(start)))];
        if (plant.N > 1)
        {
            yield return (Compare(Plane(), pairs, point => (point.State[0], point.State[1])), "Closed-loop runs from corners of the domain.");
        }

        (Simulation Optimal, Simulation Lqr)[] telling = [pairs.MaxBy(pair => Math.Abs(pair.Lqr.Cost - pair.Optimal.Cost))];
        yield return (Compare(new("time", "cost so far"), telling, point => (point.Time, point.Cost)), $"The cost of the run from {plant.Describe([.. telling[0].Optimal.Points[0].State])}.");
        foreach ((int j, string name) in problem.InputNames.Take(MostShown).Index())
        {
            yield return (Compare(new("time", name), telling, point => (point.Time, point.Input[j])), $"The input {name} in that run.");
        }

        foreach ((int i, string name) in problem.StateNames.Take(plant.N > 6 ? 3 : 6).Index())
        {
            yield return (Compare(new("time", name), telling, point => (point.Time, point.State[i])), $"The state {name} in that run.");
        }
    }

    // A run that escapes is cut off, since it would flatten all the others.
    private Chart Compare(Chart chart, (Simulation Optimal, Simulation Lqr)[] pairs, Func<TrajectoryPoint, (double, double)> place)
    {
        IEnumerable<(double, double)> Path(Simulation run) => run.Points.TakeWhile(point => run.Status == SimulationStatus.Arrived || Simulator.Distance(plant, [.. point.State]) < 10).Select(place);
        foreach ((int k, (Simulation optimal, Simulation lqr)) in pairs.Index())
        {
            chart.Line(k == 0 ? "controller" : null, Path(optimal)).Line(k == 0 ? "LQR" : null, Path(lqr), color: 1, dashed: true);
        }

        return chart;
    }

    private Chart Plane() => new(problem.StateNames[0], problem.StateNames[1]);

    private double[] Axis(int state) => MathNet.Numerics.Generate.LinearSpaced(GridSize, problem.Domain.Lower[state], problem.Domain.Upper[state]);
}
