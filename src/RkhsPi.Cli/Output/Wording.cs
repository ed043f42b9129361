using System.Text.Json;

namespace RkhsPi.Cli;

/// <summary>How the tool spells the library's names and numbers.</summary>
internal static class Wording
{
    /// <summary>BudgetReached becomes budget-reached.</summary>
    public static string Name(Enum value) => JsonNamingPolicy.KebabCaseLower.ConvertName(value.ToString());

    /// <summary>An exception's message without the name of the C# parameter.</summary>
    public static string Cause(Exception exception) => exception.Message.Split(" (Parameter '")[0];

    /// <summary>A number for reading, not for parsing.</summary>
    public static string Short(double value) =>
        !double.IsFinite(value) ? "not finite" : value == 0 || Math.Abs(value) is >= 0.01 and < 1e4 ? Invariant($"{value:G4}") : Invariant($"{value:0.0#e0}");
}
