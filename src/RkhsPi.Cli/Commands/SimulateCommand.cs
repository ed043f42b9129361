using System.CommandLine;
using RkhsPi.Formulas;
using RkhsPi.Support;

namespace RkhsPi.Cli;

internal sealed class SimulateCommand : ToolCommand
{
    private readonly Argument<string> file = ControllerArgument();

    private readonly Option<string> from =
        NewOption<string>("--from", "1,0", "The first state, as 1,0 or as \"[1 0]\".");

    private readonly Option<string> time =
        NewOption<string>("--time", "T", "The time to simulate. The default lets the state settle.");

    private readonly Option<string> period = PeriodOption();

    private readonly Option<int> seed = NewOption<int>("--seed", "N", "The seed of the sensors' noise.");

    private readonly ConditionOptions conditions = new();

    public SimulateCommand()
        : base("simulate", "Print a closed-loop run with its accumulated cost.")
    {
        from.Required = true;
        Add(file);
        AddAll([from, time, period, seed, .. conditions.All]);
    }

    public override Exit Run(ParseResult arguments, Terminal terminal)
    {
        Controller controller = Controller.Load(arguments.GetRequiredValue(file));
        ControlProblem problem = controller.Problem;
        double[] start = ReadState(arguments.GetRequiredValue(from), problem);
        SimulationOptions options = new()
        {
            Duration = Number(arguments, time),
            Period = Number(arguments, period),
            Seed = arguments.GetValue(seed),
            Conditions = conditions.Read(arguments),
        };
        Simulation run = Simulation.Run(controller, start, options, terminal.Cancellation);

        string[] columns =
            [OwnColumn("time", problem), .. problem.StateNames, .. problem.InputNames, OwnColumn("cost", problem)];
        terminal.PrintTable(columns, run.Points.Select(Row));
        terminal.Say(Remarks(run));

        // A time that the user chose may be too short to arrive in.
        bool endedEarly = run.Status == SimulationStatus.NotArrived && options.Duration is not null;
        bool wentWell = run.Status == SimulationStatus.Arrived || endedEarly;
        return wentWell && run.KeptStateLimits ? Exit.Success : Exit.Failed;
    }

    private static object[] Row(TrajectoryPoint point) => [point.Time, .. point.State, .. point.Input, point.Cost];

    private static IEnumerable<string> Remarks(Simulation run)
    {
        if (run.FallbackCount > 0)
        {
            yield return Invariant($"At {run.FallbackCount} of {run.Points.Count} points ")
                + "the state was far outside the trained region, and the limited LQR law acted.";
        }

        if (!run.KeptStateLimits)
        {
            string percentage = Wording.Short(100 * run.StateLimitExcess!.Value);
            yield return $"A state passed its limit, by {percentage}% of that limit's distance from the set-point.";
        }

        if (run.Status == SimulationStatus.Diverged)
        {
            yield return $"The closed loop diverged after time {Wording.Short(run.Points[^1].Time)}.";
        }
        else if (run.Status == SimulationStatus.NotArrived)
        {
            yield return "The state had not reached the set-point when the time ran out.";
        }
    }

    private double[] ReadState(string text, ControlProblem problem)
    {
        MatrixText list = MatrixText.Parse(from.Name, MatrixText.IsMatrix(text) ? text : $"[{text}]");
        MatrixText[] entries = list.Items ?? [new MatrixText { Formula = text }];
        if (entries.Any(entry => entry.Items is not null))
        {
            throw new InputException(
                $"{from.Name} must be one list of numbers with decimal points, such as 1.5,0 or \"[1.5 0]\".");
        }

        double[] state = [.. entries.Select(entry => Constant(from.Name, entry.Formula))];
        if (state.Length != problem.StateCount)
        {
            string states = Invariant($"{problem.StateCount} states: {Spelling.List(problem.StateNames)}");
            throw new InputException(Invariant($"{from.Name} has {state.Length} numbers, but there are {states}."));
        }

        return state;
    }
}
