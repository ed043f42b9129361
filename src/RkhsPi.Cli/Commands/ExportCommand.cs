using System.CommandLine;
using RkhsPi.Export;

namespace RkhsPi.Cli;

internal sealed class ExportCommand : ToolCommand
{
    private readonly Argument<string> file = ControllerArgument();
    private readonly Option<string> folder = new("--c") { Description = "The folder to write C99 sources to.", HelpName = "DIR", Required = true };
    private readonly Option<string> name = new("--name") { Description = "The prefix of the C functions and files. The default follows the file's name.", HelpName = "NAME" };
    private readonly Option<bool> single = new("--float") { Description = "Refit the controller for single precision." };
    private readonly Option<int?> maxCenters = new("--max-centers") { Description = "Refit the controller with at most this many centers.", HelpName = "N" };
    private readonly Option<string> tolerance = ToleranceOption();

    public ExportCommand()
        : base("export", "Verify a controller and write it as C that needs no heap.")
    {
        Add(file);
        Array.ForEach<Option>([folder, name, single, maxCenters, tolerance], Add);
    }

    public override Exit Run(ParseResult arguments, Terminal terminal)
    {
        (string path, string directory) = (arguments.GetRequiredValue(file), arguments.GetRequiredValue(folder));
        Controller controller = Controller.Load(path);
        ExportOptions options = new()
        {
            Name = arguments.GetValue(name) ?? CSyntax.NameFrom(Path.GetFileNameWithoutExtension(path)),
            SinglePrecision = arguments.GetValue(single),
            MaxCenters = Within(arguments, maxCenters, 1, GreedySelector.MaxCenters),
        };
        options = options with { AcceptableResidual = Number(arguments, tolerance) ?? options.AcceptableResidual };
        ExportResult result = terminal.WithProgress(progress => CExporter.Export(controller, directory, options, progress, terminal.Cancellation));
        terminal.Print(new()
        {
            { "function", "Function", options.Name + "_control" },
            { "precision", "Precision", options.SinglePrecision ? "float" : "double" },
            { "verified", "Verified", result.Succeeded },
            { "centers", "Centers", result.Controller.CenterCount },
            { "originalCenters", result.Controller == controller ? null : "Centers before the refit", controller.CenterCount },
            { "tableBytes", "Size of the tables (bytes)", result.TableBytes },
            { "valueLoss", "Loss in the value", result.ValueLoss },
            { "inputLoss", "Loss in the inputs", result.InputLoss },
            Evidence.Of(result.Verification, controller.Method),
            { "failures", null, result.Verification.Failures },
            { "files", null, result.Files },
        });
        result.Verification.Failures.ToList().ForEach(terminal.Say);
        terminal.Say(result.Succeeded ? $"Wrote {directory}. Add {options.Name}.c to your build, and run {options.Name}_selftest.c on your target."
            : "The controller failed its verification, so nothing was written." + (result.Controller == controller ? "" : " This refit loses too much: ease --float or --max-centers, solve on a smaller domain, or accept the loss with --tolerance."));
        return result.Succeeded ? Exit.Success : Exit.Failed;
    }
}
