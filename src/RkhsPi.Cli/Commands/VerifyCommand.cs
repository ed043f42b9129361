using System.CommandLine;

namespace RkhsPi.Cli;

internal sealed class VerifyCommand : ToolCommand
{
    public const string Caveat = "This is sampled evidence on the model, not proof.";

    private readonly Argument<string> file = ControllerArgument();
    private readonly Option<int?> reference = new("--reference") { Description = "Also compare with this many open-loop solutions.", HelpName = "K" };
    private readonly Option<int?> runs = new("--runs") { Description = "The number of closed-loop runs.", HelpName = "N" };
    private readonly Option<int?> seed = new("--seed") { Description = "The seed of the sampled states.", HelpName = "N" };
    private readonly Option<string> tolerance = ToleranceOption();

    public VerifyCommand()
        : base("verify", "Check a controller at fresh states and in closed-loop runs.")
    {
        Add(file);
        Array.ForEach<Option>([reference, runs, seed, tolerance], Add);
    }

    public override Exit Run(ParseResult arguments, Terminal terminal)
    {
        Controller controller = Controller.Load(arguments.GetRequiredValue(file));
        VerificationOptions options = new() { ReferenceSolutions = arguments.GetValue(reference) ?? 0, Runs = arguments.GetValue(runs), Seed = arguments.GetValue(seed) ?? 0 };
        options = options with { Tolerance = Number(arguments, tolerance) ?? options.Tolerance };
        VerificationReport report = terminal.WithProgress(progress => Verifier.Verify(controller, options, progress, terminal.Cancellation));
        Results results = new() { { "verified", "Verified", report.Verified }, Results.Evidence(report) };
        if (options.ReferenceSolutions > 0)
        {
            results.Add("referenceSolutions", "Open-loop solutions", report.ReferenceSolutions);
            results.Add("referenceError", "Value against open loop", report.ReferenceError);
        }

        terminal.Print(new() { results, { "failures", null, report.Failures }, { "notes", null, report.Notes }, { "caveat", null, Caveat }, { "phaseSeconds", null, Results.Seconds(report.PhaseTimes) } });
        report.Failures.Concat(report.Notes).Append(Caveat).ToList().ForEach(terminal.Say);
        return report.Verified ? Exit.Success : Exit.Failed;
    }
}
