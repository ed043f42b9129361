using System.CommandLine;
using System.Runtime.InteropServices;
using RkhsPi.Storage;

namespace RkhsPi.Cli;

internal sealed class InfoCommand()
    : ToolCommand("info", "Print the versions, the LAPACK back end, the vector width and the threads.")
{
    public override Exit Run(ParseResult arguments, Terminal terminal)
    {
        terminal.Print(new()
        {
            { "version", "RkhsPi", typeof(Controller).Assembly.GetName().Version!.ToString(3) },
            { "controllerFormat", "Controller file format", ControllerFile.Version },
            { "runtime", "Runtime", RuntimeInformation.FrameworkDescription },
            { "platform", "Platform", RuntimeInformation.RuntimeIdentifier },
            Results.Machine(),
        });
        return Exit.Success;
    }
}
