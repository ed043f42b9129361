using System.CommandLine;
using RkhsPi.Formulas;
using RkhsPi.Support;

namespace RkhsPi.Cli;

/// <summary>A command of the tool, and the arguments that several share.</summary>
internal abstract class ToolCommand(string name, string description) : Command(name, description)
{
    public abstract Exit Run(ParseResult arguments, Terminal terminal);

    protected static Argument<string> ControllerArgument() => new("FILE") { Description = "A controller file." };

    protected static Option<string> ReportOption() =>
        NewOption<string>("--report", "FILE.html", "Write a self-contained HTML report.");

    protected static Option<string> PeriodOption() =>
        NewOption<string>("--period", "DT", "Hold each input for this time. The default is the sample time, if any.");

    protected static Option<string> ToleranceOption() =>
        NewOption<string>("--tolerance", "E", "The largest residual and value error that pass.");

    public static Option<T> NewOption<T>(string name, string valueName, string description) =>
        new(name) { HelpName = valueName, Description = description };

    /// <summary>An option's number, which may be a formula of constants and does not depend on the locale.</summary>
    public static double? Number(ParseResult arguments, Option<string> option) =>
        arguments.GetValue(option) is { } text ? Constant(option.Name, text) : null;

    public static double Constant(string optionName, string formula) =>
        new FormulaScope([], []).Constant(optionName, FormulaReader.Unambiguous(optionName, formula));

    protected static int? Within(ParseResult arguments, Option<int?> option, int low, int high) =>
        arguments.GetValue(option) is int value ? Guard.InRange(value, low, high, option.Name) : null;

    /// <summary>
    /// Refuses, before any long work, outputs that cannot be written or that would destroy another file.
    /// </summary>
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

    /// <summary>The name of one of the tool's own columns, which gives way to any name of the user's.</summary>
    protected static string OwnColumn(string name, ControlProblem problem)
    {
        string[] taken = [.. problem.StateNames, .. problem.InputNames, .. problem.RuntimeParameters.Select(p => p.Name)];
        while (taken.Contains(name))
        {
            name += "_";
        }

        return name;
    }

    protected void AddAll(params Option[] options) => Array.ForEach(options, Add);
}
