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
    public static int Main(string[] args)
    {
        using CancellationTokenSource cancellation = new();
        void Stop(PosixSignalContext context)
        {
            // A second signal ends the process at once.
            context.Cancel = !cancellation.IsCancellationRequested;
            cancellation.Cancel();
        }

        using PosixSignalRegistration interrupt = PosixSignalRegistration.Create(PosixSignal.SIGINT, Stop), terminate = PosixSignalRegistration.Create(PosixSignal.SIGTERM, Stop);
        TextWriter output = Console.IsOutputRedirected ? new StreamWriter(Console.OpenStandardOutput(), new UTF8Encoding(false), 1 << 16) : Console.Out;
        return (int)Run(args, new(output, Console.Error, cancellation.Token) { ShowsProgress = !Console.IsErrorRedirected, ShowsTables = !Console.IsOutputRedirected });
    }

    public static Exit Run(string[] args, Terminal terminal)
    {
        ToolCommand[] commands =
        [
            new SolveCommand(), new EvalCommand(), new SimulateCommand(), new VerifyCommand(), new ProfileCommand(), new ExportCommand(), new ReproduceCommand(), new InfoCommand(),
        ];
        Option<bool> json = new("--json") { Description = "Print the results as one JSON object.", Recursive = true };
        Command root = new("rkhspi", "Turns a nonlinear control problem into its optimal feedback controller.")
        {
            json, new System.CommandLine.Help.HelpOption(), new VersionOption(),
        };
        Array.ForEach(commands, root.Add);
        ParseResult parsed = root.Parse(args.Length == 0 ? ["--help"] : args, new() { ResponseFileTokenReplacer = null });
        try
        {
            if (parsed.Errors.Count > 0)
            {
                string command = parsed.CommandResult.Command == root ? "" : parsed.CommandResult.Command.Name + " ";
                string cause = parsed.UnmatchedTokens is [string word, ..]
                    ? $"Unknown argument {Spelling.Quote(word)}.{Spelling.Hint(word, parsed.CommandResult.Command.Children.Where(child => child is not Argument).Select(child => child.Name))}"
                    : parsed.Errors[0].Message.ReplaceLineEndings("").Replace('\t', ' ');
                throw new InputException($"{cause} See 'rkhspi {command}--help'.");
            }

            Exit exit = parsed.Action is null && parsed.CommandResult.Command is ToolCommand chosen ? chosen.Run(parsed, terminal with { Json = parsed.GetValue(json) })
                : (Exit)parsed.Invoke(new() { Output = terminal.Output, Error = terminal.Error });
            terminal.Output.Flush();
            return exit;
        }
        catch (OperationCanceledException)
        {
            terminal.Error.WriteLine("Interrupted. No file was changed.");
            return Exit.Interrupted;
        }
        catch (Exception exception) when (exception is InputException or ArgumentException or InvalidDataException or IOException or UnauthorizedAccessException
            or InvalidOperationException or OutOfMemoryException)
        {
            terminal.Error.WriteLine("error: " + Spelling.Printable(exception is OutOfMemoryException ? "There is not enough memory. Use fewer candidates or centers." : Spelling.Cause(exception)));
            return Exit.BadInput;
        }
    }
}
