using RkhsPi.Export;
using RkhsPi.Synthesis;

namespace RkhsPi;

/// <summary>The outcome of an export to C.</summary>
public sealed record ExportResult
{
    internal ExportResult(Replacement refit, ExportLoss loss, long tableBytes)
    {
        Controller = refit.Judged.Controller;
        Verification = refit.Judged.Report;
        CostLoss = refit.Loss?.Share;
        ValueLoss = loss.Value;
        InputLoss = loss.Input;
        TableBytes = tableBytes;
    }

    /// <summary>Whether the controller passed its verification. If not, nothing was written.</summary>
    public bool Succeeded => Verification.Verified;

    /// <summary>The controller that the C code evaluates: the refitted one, if there was a refit.</summary>
    public Controller Controller { get; }

    /// <summary>The evidence about that controller. After a refusal, its failures say why.</summary>
    public VerificationReport Verification { get; private init; }

    /// <summary>
    /// The relative ℓ² distance from the original's value at fresh states, with single precision's rounding errors.
    /// </summary>
    public double ValueLoss { get; }

    /// <summary>The same for the inputs, relative to their distance from the holding input.</summary>
    public double InputLoss { get; }

    /// <summary>
    /// The share by which the closed-loop cost exceeds the original's. It is measured for
    /// <see cref="ExportOptions.MaxLoss"/> and for a policy law's budget of centers, and is null otherwise.
    /// </summary>
    public double? CostLoss { get; }

    /// <summary>The size of the constant tables in bytes.</summary>
    public long TableBytes { get; }

    /// <summary>The paths of the files written.</summary>
    public IReadOnlyList<string> Files { get; internal init; } = [];

    internal ExportResult Refused(string cause) => this with
    {
        Verification = Verification with
        {
            Failures = [.. Verification.Failures, cause],
            Summary = VerificationReport.Empty.Summary,
        },
    };
}
