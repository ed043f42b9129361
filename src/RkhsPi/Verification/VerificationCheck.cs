using RkhsPi.Verification;

namespace RkhsPi;

/// <summary>How one check of a verification ended.</summary>
public enum CheckOutcome
{
    /// <summary>It was measured, and holds.</summary>
    Passed = 0,

    /// <summary>It was measured, and does not hold.</summary>
    Failed = 1,

    /// <summary>It was not measured, or only in part.</summary>
    NotMeasured = 2,
}

/// <summary>One check of a verification.</summary>
public sealed class VerificationCheck
{
    private VerificationCheck(string name, CheckOutcome outcome, string[] findings, bool isRequired)
    {
        Name = name;
        Outcome = outcome;
        Findings = findings;
        IsRequired = isRequired;
    }

    /// <summary>A word for what is checked, such as "stability" or "limits".</summary>
    public string Name { get; }

    /// <summary>How it ended.</summary>
    public CheckOutcome Outcome { get; }

    /// <summary>A sentence for each fault, or the reason why it was not measured.</summary>
    public IReadOnlyList<string> Findings { get; }

    /// <summary>Whether a controller is verified only if this passes.</summary>
    internal bool IsRequired { get; }

    /// <summary>A check that was measured. It passes if there are no faults.</summary>
    internal static VerificationCheck Of(string name, params IEnumerable<string?> faults)
    {
        string[] findings = [.. faults.OfType<string>()];
        return new(name, findings.Length == 0 ? CheckOutcome.Passed : CheckOutcome.Failed, findings, isRequired: true);
    }

    internal static VerificationCheck NotMeasured(string name, string reason, bool isRequired) =>
        new(name, CheckOutcome.NotMeasured, [reason], isRequired);
}
