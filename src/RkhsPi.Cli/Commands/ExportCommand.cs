using System.CommandLine;
using RkhsPi.Export;

namespace RkhsPi.Cli;

internal sealed class ExportCommand : ToolCommand
{
    private readonly Argument<string> file = ControllerArgument();
    private readonly Option<string> folder = NewOption<string>("--c", "DIR", "The folder to write C99 sources to.");

    private readonly Option<string> name = NewOption<string>(
        "--name", "NAME", "The prefix of the C functions and files. The default follows the file's name.");

    private readonly Option<bool> single = new("--float") { Description = "Use single precision throughout." };

    private readonly Option<int?> maxCenters = NewOption<int?>(
        "--max-centers", "N", "Refit the controller with at most this many centers.");

    private readonly Option<string> maxLoss = NewOption<string>(
        "--max-loss", "SHARE", "Find the smallest controller whose cost is at most this share higher, such as 0.01.");

    private readonly Option<string> tolerance = NewOption<string>(
        "--tolerance", "E", "The largest residual and value error that pass. The default is that of the solve.");

    public ExportCommand()
        : base("export", "Verify a controller and write it as C that needs no heap.")
    {
        folder.Required = true;
        Add(file);
        AddAll(folder, name, single, maxCenters, maxLoss, tolerance);
    }

    public override Exit Run(ParseResult arguments, Terminal terminal)
    {
        string path = arguments.GetRequiredValue(file);
        string directory = arguments.GetRequiredValue(folder);
        Controller controller = Controller.Load(path);
        ExportOptions options = new()
        {
            Name = arguments.GetValue(name) ?? CName.From(Path.GetFileNameWithoutExtension(path)),
            SinglePrecision = arguments.GetValue(single),
            MaxCenters = Within(arguments, maxCenters, 1, SolverOptions.CenterLimit),
            MaxLoss = Share(arguments.GetValue(maxLoss)),
            GivenResidual = Number(arguments, tolerance),
        };

        ExportResult result = terminal.WithProgress(
            progress => CExporter.Export(controller, directory, options, progress, terminal.Cancellation));
        terminal.Print(Summary(controller, options, result));
        if (!result.Succeeded)
        {
            ExplainFailure(controller, result, terminal);
            return Exit.Failed;
        }

        terminal.Say([result.Verification.Summary, .. result.Verification.Notes]);
        if (options.MaxLoss is not null && result.Controller.CenterCount == controller.CenterCount)
        {
            terminal.Say("No smaller controller kept within --max-loss and passed its verification.");
        }

        terminal.Say($"Wrote {directory}. Add {options.Name}.c to your build, "
            + $"and run {options.Name}_selftest.c on your target.");
        return Exit.Success;
    }

    // A share may be written as 0.01 or as 1%.
    private double? Share(string? text)
    {
        if (text is null)
        {
            return null;
        }

        return text.EndsWith('%') ? Constant(maxLoss.Name, text[..^1]) / 100 : Constant(maxLoss.Name, text);
    }

    private static Results Summary(Controller original, ExportOptions options, ExportResult result) => new()
    {
        { "function", "Function", options.Name + "_control" },
        { "precision", "Precision", options.SinglePrecision ? "float" : "double" },
        { "method", "Method", result.Controller.Method },
        { "verified", "Verified", result.Succeeded },
        { "centers", "Centers", result.Controller.CenterCount },
        { "originalCenters", result.Controller == original ? null : "Centers before the refit", original.CenterCount },
        { "tableBytes", "Size of the tables (bytes)", result.TableBytes },
        { "valueLoss", "Loss in the value", result.ValueLoss },
        { "inputLoss", "Loss in the inputs", result.InputLoss },
        { "costLoss", "Loss in the closed-loop cost", Results.Share(result.CostLoss) },
        Evidence.Of(result.Verification, result.Controller),
        { "message", null, result.Verification.Summary },
        { "notes", null, result.Verification.Notes },
        { "failures", null, result.Verification.Failures },
        { "files", null, result.Files },
    };

    private static void ExplainFailure(Controller original, ExportResult result, Terminal terminal)
    {
        terminal.Say([.. result.Verification.Failures, .. result.Verification.Notes]);
        terminal.Say("The controller was refused, so nothing was written.");
        if (result.Controller != original)
        {
            terminal.Say("This refit loses too much: ease --float or --max-centers, solve on a smaller domain, "
                + "or accept the loss with --tolerance.");
        }
    }
}
