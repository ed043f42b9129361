using System.CommandLine;
using RkhsPi.Formulas;

namespace RkhsPi.Cli;

internal sealed class SimulateCommand : ToolCommand
{
    private readonly Argument<string> file = ControllerArgument();
    private readonly Option<string> from = new("--from") { Description = "The first state, separated by commas.", HelpName = "1,0", Required = true };
    private readonly Option<string> time = new("--time") { Description = "The time to simulate. The default lets the state settle.", HelpName = "T" };
    private readonly Option<string> period = new("--period") { Description = "Hold each input for this time. The default is continuous feedback.", HelpName = "DT" };

    public SimulateCommand()
        : base("simulate", "Print a closed-loop run with its accumulated cost.")
    {
        Add(file);
        Array.ForEach([from, time, period], Add);
    }

    public override Exit Run(ParseResult arguments, Terminal terminal)
    {
        Controller controller = Controller.Load(arguments.GetRequiredValue(file));
        ControlProblem problem = controller.Problem;
        FormulaScope constants = new([], []);
        double[] start = [.. arguments.GetRequiredValue(from).Split(',').Select(text => constants.Constant(from.Name, text))];
        if (start.Length != problem.StateCount)
        {
            throw new InputException(Invariant($"--from has {start.Length} numbers, but there are {problem.StateCount} states: {string.Join(",", problem.StateNames)}."));
        }

        Simulation run = Simulation.Run(controller, start, new() { Duration = Number(arguments, time), Period = Number(arguments, period) }, terminal.Cancellation);
        terminal.PrintTable(
            ["time", .. problem.StateNames, .. problem.InputNames, "cost"], run.Points.Select<TrajectoryPoint, object[]>(point => [point.Time, .. point.State, .. point.Input, point.Cost]));
        if (run.FallbackCount > 0)
        {
            terminal.Say(Invariant($"At {run.FallbackCount} of {run.Points.Count} points the state was far outside the trained region, and the limited LQR law acted."));
        }

        if (run.Status != SimulationStatus.Arrived)
        {
            terminal.Say(run.Status == SimulationStatus.Diverged ? $"The closed loop diverged after time {Wording.Short(run.Points[^1].Time)}." : "The state had not reached the set-point when the time ran out.");
        }

        // A time that the user chose may be too short to arrive in.
        return run.Status == SimulationStatus.Diverged || (run.Status == SimulationStatus.NotArrived && Number(arguments, time) is null) ? Exit.Failed : Exit.Success;
    }
}
