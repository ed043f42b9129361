using RkhsPi.Support;

namespace RkhsPi;

/// <summary>Settings of an export to C.</summary>
public sealed record ExportOptions
{
    /// <summary>
    /// The prefix of the C functions and files: ASCII letters, digits and underscores, starting with a letter.
    /// </summary>
    public string Name { get; init; } = "controller";

    /// <summary>Whether the C uses <c>float</c> arithmetic. A value law is refitted for that.</summary>
    public bool SinglePrecision { get; init; }

    /// <summary>A budget of centers. A controller with more is refitted to it.</summary>
    public int? MaxCenters { get; init; }

    /// <summary>
    /// Asks for the smallest controller whose closed-loop cost is at most this share above the original's, such as 0.01.
    /// It cannot be combined with <see cref="MaxCenters"/>.
    /// </summary>
    public double? MaxLoss { get; init; }

    /// <summary>
    /// The largest HJB residual and value error with which the exported controller passes its verification.
    /// Unless this is set, the one that the controller was solved with applies.
    /// </summary>
    public double AcceptableResidual
    {
        get => GivenResidual ?? AcceptanceDefaults.Tolerance;
        init => GivenResidual = value;
    }

    internal double? GivenResidual { get; init; }
}
