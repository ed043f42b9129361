namespace RkhsPi.ProblemFiles;

/// <summary>Says plainly that a kind of problem is not solved, where a file seems to ask for it.</summary>
internal static class Unsupported
{
    private const string Integers = "Integer and on-off inputs are not supported: every input takes any value in its range. "
        + "If the switch is fast beside the plant, take its duty cycle as the input.";

    private const string MinimumTime = "Minimum-time and finite-horizon costs are not supported: the cost runs for ever, and must "
        + "vanish at the set-point. For a move that is nearly as fast as the limits allow, make R small.";

    private static readonly string[] IntegerKeys = ["integer", "integers", "integer_inputs", "binary", "discrete_inputs", "levels"];

    private static readonly string[] TimeKeys =
        ["time", "min_time", "minimum_time", "minimize", "objective", "horizon", "final_time", "tf", "terminal", "Qf"];

    public static void CheckKeys(TomlNode table)
    {
        foreach ((string name, TomlNode entry) in table.Table)
        {
            if ((IntegerKeys.Contains(name) ? Integers : TimeKeys.Contains(name) ? MinimumTime : null) is string statement)
            {
                throw new ProblemException(entry.Key, statement);
            }
        }
    }

    /// <summary>Returns the table if it passes.</summary>
    public static TomlNode CheckCost(TomlNode table)
    {
        CheckKeys(table);
        return table.Find("state") is { } state && PrintedDigits.Parse(state.Typed) is { Value: > 0 }
            ? throw new ProblemException(state.Key, MinimumTime)
            : table;
    }

    public static void CheckLimitOfInput(TomlNode? range)
    {
        if (range is { IsList: true, Items.Length: > 2 })
        {
            throw range.Error(Invariant($"must be [low, high], but has {range.Items.Length} entries. {Integers.TrimEnd('.')}"));
        }
    }
}
