using RkhsPi.Export;

namespace RkhsPi;

/// <summary>Settings of an export to C.</summary>
public sealed record ExportOptions
{
    /// <summary>The prefix of the C functions and files: ASCII letters, digits and underscores, starting with a letter.</summary>
    public string Name { get; init; } = "controller";

    /// <summary>Whether to refit the controller for <c>float</c> arithmetic.</summary>
    public bool SinglePrecision { get; init; }

    /// <summary>A budget of centers. A controller with more is refitted to it.</summary>
    public int? MaxCenters { get; init; }

    /// <summary>The largest HJB residual and value error with which the exported controller passes its verification.</summary>
    public double AcceptableResidual { get; init; } = 0.05;
}

/// <summary>The outcome of an export to C.</summary>
public sealed record ExportResult
{
    internal ExportResult(Controller controller, VerificationReport verification, ExportLoss loss, long tableBytes) =>
        (Controller, Verification, ValueLoss, InputLoss, TableBytes) = (controller, verification, loss.Value, loss.Input, tableBytes);

    /// <summary>Whether the controller passed its verification. If not, nothing was written.</summary>
    public bool Succeeded => Verification.Verified;

    /// <summary>The controller that the C code evaluates: the refitted one, if there was a refit.</summary>
    public Controller Controller { get; }

    /// <summary>The evidence about that controller. After a refusal, its failures say why.</summary>
    public VerificationReport Verification { get; }

    /// <summary>The relative ℓ² distance from the original's value at fresh states, with single precision's rounding errors.</summary>
    public double ValueLoss { get; }

    /// <summary>The same for the inputs, relative to their distance from the holding input.</summary>
    public double InputLoss { get; }

    /// <summary>The size of the constant tables in bytes.</summary>
    public long TableBytes { get; }

    /// <summary>The paths of the files written.</summary>
    public IReadOnlyList<string> Files { get; internal init; } = [];
}
