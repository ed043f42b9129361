using System.CommandLine;

namespace RkhsPi.Cli;

internal sealed class EvalCommand : ToolCommand
{
    private readonly Argument<string> file = ControllerArgument(), table = new("STATES.csv") { Description = "A table with one column per state, found by name." };

    public EvalCommand()
        : base("eval", "Print the value, inputs and status for each state of a table.") => Array.ForEach([file, table], Add);

    public override Exit Run(ParseResult arguments, Terminal terminal)
    {
        Controller controller = Controller.Load(arguments.GetRequiredValue(file));
        (ControlProblem problem, int n, int m) = (controller.Problem, controller.StateCount, controller.InputCount);
        double[] states = StateTable.Read(arguments.GetRequiredValue(table), problem.StateNames), input = new double[m], gradient = new double[n];

        // One state at a time, so that the digits are those of a control loop.
        terminal.PrintTable([.. problem.StateNames, "value", .. problem.InputNames, "status"], states.Chunk(n).Select<double[], object[]>(state =>
        {
            ControlStatus status = controller.Evaluate(state, input, gradient, out double value);
            return [.. state, value, .. input, status];
        }));
        return Exit.Success;
    }
}
