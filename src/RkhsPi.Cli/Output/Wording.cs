using RkhsPi.Support;

namespace RkhsPi.Cli;

/// <summary>How the tool spells the library's names and numbers.</summary>
internal static class Wording
{
    /// <summary>BudgetReached becomes budget-reached.</summary>
    public static string Name(Enum value) => Spelling.Name(value);

    /// <summary>The phase, with the residual of a value fit or the standing of a policy fit.</summary>
    public static string Describe(SolveProgress progress)
    {
        string residual = double.IsFinite(progress.Residual) ? $", residual {Short(progress.Residual)}" : "";
        string detail = progress.Detail is null ? "" : $", after {progress.Detail}";
        return Invariant($"{progress.Phase} {progress.Step}/{progress.Steps}{residual}{detail}");
    }

    /// <summary>A number for reading, not for parsing.</summary>
    public static string Short(double value)
    {
        if (!double.IsFinite(value))
        {
            return "not finite";
        }

        bool needsNoExponent = value == 0 || Math.Abs(value) is >= 0.01 and < 1e4;
        return needsNoExponent ? Invariant($"{value:G4}") : Invariant($"{value:0.0#e0}");
    }
}
