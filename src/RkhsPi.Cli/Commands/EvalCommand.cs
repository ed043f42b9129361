using System.CommandLine;

namespace RkhsPi.Cli;

internal sealed class EvalCommand : ToolCommand
{
    private readonly Argument<string> file = ControllerArgument();

    private readonly Argument<string> tableFile = new("STATES.csv")
    {
        Description = "A table with one column per state, found by name. With -, it is read from standard input.",
    };

    public EvalCommand()
        : base("eval", "Print the value, inputs and status for each state of a table.")
    {
        Add(file);
        Add(tableFile);
    }

    public override Exit Run(ParseResult arguments, Terminal terminal)
    {
        Controller controller = Controller.Load(arguments.GetRequiredValue(file));
        ControlProblem problem = controller.Problem;
        StateTable table = StateTable.Open(arguments.GetRequiredValue(tableFile), terminal.OpenInput, problem.StateNames, []);
        double[] numbers = table.ReadNumbers();
        CheckUnits(table, problem, terminal);
        terminal.Say(table.Notes);
        string[] columns = [.. table.Names, OwnColumn("value", problem), .. problem.InputNames, OwnColumn("status", problem)];
        terminal.PrintTable(columns, Evaluate(controller, numbers));
        return Exit.Success;
    }

    // A model does not say what its units are, except that an angle which wraps is in radians.
    private static void CheckUnits(StateTable table, ControlProblem problem, Terminal terminal)
    {
        string[] inDegrees = [.. table.Names.Where(table.IsInDegrees)];
        if (problem.PeriodicStates.Select(index => problem.StateNames[index]).FirstOrDefault(inDegrees.Contains) is { } angle)
        {
            throw table.HeaderError($"The column of {angle} is in degrees, but the model takes it in radians. Convert it.");
        }

        terminal.Say(inDegrees.Select(name => $"The column of {name} is in degrees. Its numbers are used as they are, with no conversion."));
    }

    // One state at a time, so that the digits are those of a control loop.
    private static IEnumerable<object[]> Evaluate(Controller controller, double[] numbers)
    {
        double[] input = new double[controller.InputCount];
        double[] gradient = new double[controller.StateCount];
        foreach (double[] state in numbers.Chunk(controller.StateCount))
        {
            ControlStatus status = controller.Evaluate(state, input, gradient, out double value);
            yield return [.. state, value, .. input, status];
        }
    }
}
