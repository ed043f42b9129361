using System.CommandLine;

namespace RkhsPi.Cli;

internal sealed class EvalCommand : ToolCommand
{
    private readonly Argument<string> file = ControllerArgument();

    private readonly Argument<string> tableFile = new("STATES.csv")
    {
        Description = "A table with a column for each state, and for any run-time parameter. - reads standard input.",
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
        string[] parameters = [.. problem.RuntimeParameters.Select(parameter => parameter.Name)];
        string path = arguments.GetRequiredValue(tableFile);
        StateTable table = StateTable.Open(path, terminal.OpenInput, problem.StateNames, parameters);
        double[] numbers = table.ReadNumbers();
        RefuseAnglesInDegrees(table, problem);
        terminal.Say(Remarks(table, problem));

        string value = OwnColumn("value", problem);
        string status = OwnColumn("status", problem);
        terminal.PrintTable(
            [.. problem.StateNames, .. parameters, value, .. problem.InputNames, status],
            Evaluate(controller, [.. table.Names], numbers));
        return Exit.Success;
    }

    // A model does not say what its units are, except that an angle which wraps is in radians.
    private static void RefuseAnglesInDegrees(StateTable table, ControlProblem problem)
    {
        IEnumerable<string> angles = problem.PeriodicStates.Select(index => problem.StateNames[index]);
        if (angles.FirstOrDefault(table.IsInDegrees) is { } angle)
        {
            throw table.HeaderError($"The column of {angle} is in degrees, but the model takes it in radians.");
        }
    }

    private static IEnumerable<string> Remarks(StateTable table, ControlProblem problem) =>
    [
        .. table.Notes,
        .. table.Names
            .Where(table.IsInDegrees)
            .Select(name => $"The column of {name} is in degrees. Its numbers are used with no conversion."),
        .. problem.RuntimeParameters
            .Where(parameter => !table.Names.Contains(parameter.Name))
            .Select(parameter => Invariant($"No column is named {parameter.Name}, so it is {parameter.Value}.")),
    ];

    // One state at a time, so that the digits are those of a control loop.
    private static IEnumerable<object[]> Evaluate(Controller controller, string[] names, double[] numbers)
    {
        IReadOnlyList<RuntimeParameter> runtime = controller.Problem.RuntimeParameters;
        int[] columns = [.. runtime.Select(parameter => Array.IndexOf(names, parameter.Name))];
        double[] input = new double[controller.InputCount];
        double[] gradient = new double[controller.StateCount];
        foreach (double[] row in numbers.Chunk(names.Length))
        {
            double[] state = row[..controller.StateCount];
            double[] parameters = [.. columns.Select((column, k) => column < 0 ? runtime[k].Value : row[column])];

            // Where rates are limited, this is the last input.
            controller.HoldingInput.CopyTo(input);
            ControlStatus status = controller.EvaluateAt(state, parameters, input, gradient, out double value);
            yield return [.. state, .. parameters, value, .. input, status];
        }
    }
}
