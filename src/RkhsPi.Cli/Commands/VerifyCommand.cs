using System.CommandLine;

namespace RkhsPi.Cli;

internal sealed class VerifyCommand : ToolCommand
{
    public const string Caveat = "This is sampled evidence on the model, not proof.";

    private readonly Argument<string> file = ControllerArgument();

    private readonly Option<int?> reference =
        NewOption<int?>("--reference", "K", "Also compare with this many open-loop solutions.");

    private readonly Option<int?> runs =
        NewOption<int?>("--runs", "N", "The number of closed-loop runs. The default is 20,000.");
    private readonly Option<int?> seed = NewOption<int?>("--seed", "N", "The seed of the sampled states.");
    private readonly Option<string> tolerance = ToleranceOption();

    private readonly Option<string> acceptableLoss = NewOption<string>(
        "--acceptable-loss", "SHARE", "The share by which the cost may exceed the least. The default is the solve's.");

    private readonly Option<string> period = PeriodOption();

    private readonly Option<bool> stress = new("--stress")
    {
        Description = "Also find how far each parameter, the gain, a delay and a lag can move.",
    };

    private readonly ConditionOptions conditions = new();

    public VerifyCommand()
        : base("verify", "Check a controller at fresh states and in closed-loop runs.")
    {
        Add(file);
        AddAll([reference, runs, seed, tolerance, acceptableLoss, period, stress, .. conditions.All]);
    }

    public override Exit Run(ParseResult arguments, Terminal terminal)
    {
        Controller controller = Controller.Load(arguments.GetRequiredValue(file));
        VerificationOptions options = ReadOptions(arguments, controller.SolvedWith ?? new SolverOptions());
        VerificationReport report =
            terminal.WithProgress(progress => Verifier.Verify(controller, options, progress, terminal.Cancellation));
        StressTable stressed = new(arguments.GetValue(stress) ? Verifier.Stress(controller, options.Seed, terminal.Cancellation) : null);
        terminal.Print(new() { Describe(report, options, controller), stressed.ToResults() });
        terminal.Say([report.Summary, .. report.Failures, .. report.Notes, .. stressed.Sentences, Caveat]);
        return report.Verified ? Exit.Success : Exit.Failed;
    }

    private static Results Describe(VerificationReport report, VerificationOptions options, Controller controller)
    {
        Results results = new()
        {
            { "verified", "Verified", report.Verified },
            { "method", "Method", controller.Method },
            Evidence.Of(report, controller),
        };
        if (options.ReferenceSolutions > 0)
        {
            results.Add("referenceSolutions", "Open-loop solutions", report.ReferenceSolutions);
            results.Add("referenceError", "Value against open loop", report.ReferenceError);
        }

        results.Add("message", null, report.Summary);
        results.Add("failures", null, report.Failures);
        results.Add("notes", null, report.Notes);
        results.Add("caveat", null, Caveat);
        results.Add("phaseSeconds", null, Results.Seconds(report.PhaseTimes));
        return results;
    }

    // A controller is held to the standard that it was solved to, unless another is given.
    private VerificationOptions ReadOptions(ParseResult arguments, SolverOptions solvedWith) => new()
    {
        ReferenceSolutions = arguments.GetValue(reference) ?? 0,
        Runs = arguments.GetValue(runs),
        Seed = arguments.GetValue(seed) ?? 0,
        Tolerance = Number(arguments, tolerance) ?? solvedWith.AcceptableResidual,
        AcceptableLoss = Number(arguments, acceptableLoss) ?? solvedWith.AcceptableLoss,
        Period = Number(arguments, period),
        Conditions = conditions.Read(arguments),
    };
}
