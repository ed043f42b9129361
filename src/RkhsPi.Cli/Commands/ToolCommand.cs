using System.CommandLine;
using RkhsPi.Formulas;
using RkhsPi.Support;

namespace RkhsPi.Cli;

/// <summary>A command of the tool, and the arguments that several share.</summary>
internal abstract class ToolCommand(string name, string description) : Command(name, description)
{
    public abstract Exit Run(ParseResult arguments, Terminal terminal);

    protected static Argument<string> ControllerArgument() => new("FILE") { Description = "A controller file." };

    protected static Option<string> ReportOption() => new("--report") { Description = "Write a self-contained HTML report.", HelpName = "FILE.html" };

    protected static Option<string> ToleranceOption() => new("--tolerance") { Description = "The largest residual and value error that pass. The default is 0.05.", HelpName = "E" };

    /// <summary>An option's number, which may be a formula of constants and does not depend on the locale.</summary>
    protected static double? Number(ParseResult arguments, Option<string> option) => arguments.GetValue(option) is { } text ? new FormulaScope([], []).Constant(option.Name, text) : null;

    /// <summary>Refuses, before any long work, output paths that cannot be written or that would overwrite the input or each other.</summary>
    protected static void CheckOutputs(string? input, string? controller, string? report)
    {
        List<(string, OutputKind)> outputs = [];
        if (controller is not null)
        {
            outputs.Add((controller, OutputKind.Controller));
        }

        if (report is not null)
        {
            outputs.Add((report, OutputKind.Report));
        }

        AtomicFile.Check(outputs, input);
    }

    protected static int? Within(ParseResult arguments, Option<int?> option, int low, int high) =>
        arguments.GetValue(option) is int value ? Guard.InRange(value, low, high, option.Name) : null;
}
