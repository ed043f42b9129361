using OxyPlot;
using OxyPlot.Annotations;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Verification;

namespace RkhsPi.Cli;

/// <summary>
/// A few runs of a controller beside LQR's from the same starts, and the course of the first in time.
/// </summary>
internal sealed class RunFigures(Controller controller, CancellationToken cancellation)
{
    private const int Runs = 4;
    private const int MostFormulaLimits = 4;
    private const int MostInputs = 4;
    private const int MostPoints = 1000;

    // A run that is lost is shown for this many of LQR's time constants. None is shown for more than this many radians
    // of LQR's slowest pole, or for more than this many samples.
    private const double LostConstants = 10;
    private const double MostRadians = 200;
    private const int MostSamples = 100_000;

    // A lost run is cut off this many half-widths out, since it would flatten all the others.
    private const double FarthestShown = 4;

    private readonly Plant plant = controller.Plant;
    private readonly ControlProblem problem = controller.Problem;

    /// <summary>From corners of the domain.</summary>
    public IEnumerable<Figure> FromCorners()
    {
        IEnumerable<double[]> corners = new DomainSampler(plant, 0).Corners(Runs).Chunk(plant.N);
        corners = corners.Where(corner => Simulator.Distance(plant, corner) > 0);
        return From([.. corners.Select(corner => new Start(plant, corner))]);
    }

    /// <summary>
    /// From the starts of a verification: those that the controller loses, and then those where it gains most.
    /// </summary>
    public IEnumerable<Figure> From(VerificationReport report)
    {
        IEnumerable<Trial> lost = report.Trials.Where(trial => trial.IsLost).Take(Runs / 2);
        IEnumerable<Trial> succeeded = report.Trials.Where(trial => trial.Run.Succeeded && trial.HasLqrRun);
        IEnumerable<Trial> gains = succeeded.OrderByDescending(Gain).ThenByDescending(Cost);
        Start[] starts = [.. lost.Concat(Apart(gains)).Take(Runs).Select(trial => trial.Start)];
        return starts.Length > 0 ? From(starts) : FromCorners();
    }

    private static double Cost(Trial trial) => trial.Run.Cost;

    private static double Gain(Trial trial) =>
        trial.LqrRun.Succeeded ? trial.LqrRun.Cost - trial.Run.Cost : double.MaxValue;

    // Leaves out each start that lies within half the domain's half-width of an earlier one.
    private IEnumerable<Trial> Apart(IEnumerable<Trial> trials)
    {
        List<double[]> taken = [];
        foreach (Trial trial in trials)
        {
            double[] state = trial.Start.State;
            bool IsNear(double[] other) =>
                Enumerable.Range(0, plant.N).All(i => Math.Abs(state[i] - other[i]) < plant.HalfWidths[i] / 2);
            if (!taken.Any(IsNear))
            {
                taken.Add(state);
                yield return trial;
            }
        }
    }

    private IEnumerable<Figure> From(Start[] starts)
    {
        double longest = MostRadians / plant.Linear.Poles.Min(pole => pole.Magnitude);
        double duration = Math.Min(starts.Max(SettlingTime), longest);
        duration = Math.Min(duration, MostSamples * (plant.SampleTime ?? double.PositiveInfinity));
        Pair[] pairs = [.. starts.Select(start => Simulate(start, duration)).OfType<Pair>()];
        if (pairs.Length == 0)
        {
            yield break;
        }

        if (plant.N > 1)
        {
            Chart plane = new(problem.StateNames[0], problem.StateNames[1]);
            Compare(plane, pairs, point => new(point.State[0], point.State[1]));
            plane.Limits(plant.Limits.Lower[0], plant.Limits.Upper[0], LineAnnotationType.Vertical);
            plane.Limits(plant.Limits.Lower[1], plant.Limits.Upper[1]);
            yield return new(plane, Invariant($"Runs from {pairs.Length} starts."));
        }

        Pair first = pairs[0];
        string from = first.Start.Describe();
        string breach = first.Lqr.KeptStateLimits ? "" : " LQR's run breaks a state limit.";
        Chart costs = InTime("cost so far", first, point => point.Cost);
        yield return new(costs, $"The cost of the run from {from}.{breach}");
        foreach ((int j, string name) in problem.InputNames.Take(MostInputs).Index())
        {
            Chart chart = InTime(name, first, point => point.Input[j]).Limits(plant.Law.Lower[j], plant.Law.Upper[j]);
            yield return new(chart, $"The input {name} in that run.");
        }

        foreach (int i in StatesShown())
        {
            string name = problem.StateNames[i];
            Chart chart = InTime(name, first, point => point.State[i]);
            chart.Limits(plant.Limits.Lower[i], plant.Limits.Upper[i]);
            yield return new(chart, $"The state {name} in that run.");
        }

        LimitSet limits = first.Start.Plant.Limits;
        foreach ((int k, Limit limit) in limits.All.Index().Skip(limits.Formulas.BoundCount).Take(MostFormulaLimits))
        {
            double Room(TrajectoryPoint point) => -limits.Values([.. point.State], [.. point.Input])[k];
            Chart chart = InTime("room", first, Room).Limits(0, double.PositiveInfinity);
            yield return new(chart, $"The room that is left to the limit {limit.Label} in that run.");
        }
    }

    // Of many states, those with limits come first.
    private IEnumerable<int> StatesShown()
    {
        IEnumerable<int> all = Enumerable.Range(0, plant.N);
        return plant.N <= 6 ? all : plant.Limits.BoundedStates.Concat(all).Distinct().Take(3);
    }

    private SimulationOptions OptionsFor(Start start)
    {
        IEnumerable<string> names = problem.RuntimeParameters.Select(parameter => parameter.Name);
        return new() { Conditions = new() { Parameters = names.Zip(start.Plant.Parameters).ToDictionary() } };
    }

    private double SettlingTime(Start start) =>
        new Simulator(controller, OptionsFor(start), cancellation).SettlingTime(start.State)
        ?? LostConstants / plant.Linear.DecayRate;

    private Pair? Simulate(Start start, double duration)
    {
        double shortest = 1 / plant.Linear.Poles.Max(pole => pole.Magnitude);
        SimulationOptions options = OptionsFor(start) with { Duration = Math.Max(duration, shortest) };
        try
        {
            Simulation own = Simulation.Run(controller, start.State, options, cancellation);
            if (WithoutTurns(start, own) is { } turned)
            {
                start = turned;
                own = Simulation.Run(controller, start.State, options, cancellation);
            }

            return new(start, own, new Simulator(controller, options, cancellation, usesLqr: true).Run(start.State));
        }
        catch (ArgumentException)
        {
            // The run swings too often to be followed. The report is still of use without it.
            return null;
        }
    }

    // A run that ends whole turns from the set-point is drawn from the same start that many turns back.
    private Start? WithoutTurns(Start start, Simulation run)
    {
        double[] state = [.. start.State];
        for (int i = 0; i < plant.N && run.Status == SimulationStatus.Arrived; i++)
        {
            double turns = Math.Round((run.Points[^1].State[i] - start.Plant.Setpoint[i]) / Math.Tau);
            state[i] -= plant.Periodic[i] ? turns * Math.Tau : 0;
        }

        return state.SequenceEqual(start.State) ? null : start with { State = state };
    }

    private Chart InTime(string name, Pair pair, Func<TrajectoryPoint, double> height) =>
        Compare(new("time", name), [pair], point => new(point.Time, height(point)));

    private Chart Compare(Chart chart, Pair[] pairs, Func<TrajectoryPoint, DataPoint> place)
    {
        foreach (Pair pair in pairs)
        {
            bool isNamed = ReferenceEquals(pair, pairs[0]);
            IEnumerable<DataPoint> own = Shown(pair.Own, double.PositiveInfinity).Select(place);
            IEnumerable<DataPoint> lqr = Shown(pair.Lqr, Reach(pair.Own)).Select(place);
            chart.Line(isNamed ? "controller" : null, own, Palette.Blue);
            chart.Line(isNamed ? "LQR" : null, lqr, Palette.Orange, dashed: true);
        }

        return chart;
    }

    private double Reach(Simulation run) => run.Points.Max(point => Distance(point));

    // Angles count as they are drawn, which is unwrapped.
    private double Distance(TrajectoryPoint point) =>
        point.State.Select((at, i) => Math.Abs(at - plant.Setpoint[i]) / plant.HalfWidths[i]).Max();

    private IEnumerable<TrajectoryPoint> Shown(Simulation run, double reachOfOther)
    {
        double farthest = run.Status switch
        {
            SimulationStatus.Arrived => double.PositiveInfinity,
            SimulationStatus.NotArrived => FarthestShown * Math.Max(1, reachOfOther),
            _ => FarthestShown,
        };
        int stride = 1 + run.Points.Count / MostPoints;
        return run.Points.Where((_, k) => k % stride == 0).TakeWhile(point => Distance(point) < farthest);
    }

    private sealed record Pair(Start Start, Simulation Own, Simulation Lqr);
}
