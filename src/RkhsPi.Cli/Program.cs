using System.CommandLine;
using System.Runtime.InteropServices;
using System.Text;
using RkhsPi.Support;

namespace RkhsPi.Cli;

/// <summary>The exit statuses.</summary>
internal enum Exit
{
    Success = 0,
    Failed = 1,
    BadInput = 2,
    Interrupted = 130,
}

internal static class Program
{
    private const int OutputBufferBytes = 1 << 16;

    public static int Main(string[] args)
    {
        using CancellationTokenSource cancellation = new();
        void Stop(PosixSignalContext context)
        {
            // A second signal ends the process at once.
            context.Cancel = !cancellation.IsCancellationRequested;
            cancellation.Cancel();
        }

        using PosixSignalRegistration interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Stop);
        using PosixSignalRegistration terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Stop);
        TextWriter output = Console.IsOutputRedirected
            ? new StreamWriter(Console.OpenStandardOutput(), new UTF8Encoding(false), OutputBufferBytes)
            : Console.Out;
        Terminal terminal = new(output, Console.Error, cancellation.Token)
        {
            OpenInput = Console.OpenStandardInput,
            ShowsProgress = !Console.IsErrorRedirected,
            ProgressInterval = TimeSpan.FromSeconds(10),
            ShowsTables = !Console.IsOutputRedirected,
        };
        return (int)Run(args, terminal);
    }

    public static Exit Run(string[] args, Terminal terminal)
    {
        try
        {
            Exit exit = Dispatch(args, terminal);
            terminal.Output.Flush();
            return exit;
        }
        catch (OperationCanceledException)
        {
            terminal.Error.WriteLine("Interrupted. No file was changed.");
            return Exit.Interrupted;
        }
        catch (OutOfMemoryException)
        {
            terminal.Error.WriteLine("error: There is not enough memory. Use fewer candidates or centers.");
            return Exit.BadInput;
        }
        catch (Exception exception) when (IsBadInput(exception))
        {
            terminal.Error.WriteLine("error: " + Spelling.Printable(Spelling.Cause(exception)));
            return Exit.BadInput;
        }
    }

    private static Exit Dispatch(string[] args, Terminal terminal)
    {
        Option<bool> json = new("--json") { Description = "Print the results as one JSON object.", Recursive = true };
        Command root = new("rkhspi", "Turns a nonlinear control problem into its optimal feedback controller.")
        {
            json,
            new System.CommandLine.Help.HelpOption(),
            new VersionOption(),
            new SolveCommand(),
            new EvalCommand(),
            new SimulateCommand(),
            new VerifyCommand(),
            new ProfileCommand(),
            new ExportCommand(),
            new ReproduceCommand(),
            new InfoCommand(),
        };
        ParseResult parsed = CommandLine.Parse(root, args.Length == 0 ? ["--help"] : args);
        if (parsed.Action is not null || parsed.CommandResult.Command is not ToolCommand command)
        {
            // The help or the version.
            return (Exit)parsed.Invoke(new() { Output = terminal.Output, Error = terminal.Error });
        }

        // A controller or a report that goes to standard output must have it to itself.
        if (CommandLine.WritesToStandardOutput(parsed))
        {
            terminal = terminal with { Output = terminal.Error, ShowsTables = false };
        }

        return command.Run(parsed, terminal with { Json = parsed.GetValue(json) });
    }

    private static bool IsBadInput(Exception exception) => exception
        is InputException or ArgumentException or InvalidDataException or InvalidOperationException
        or IOException or UnauthorizedAccessException;
}
