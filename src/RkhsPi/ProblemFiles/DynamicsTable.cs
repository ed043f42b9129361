using RkhsPi.Support;

namespace RkhsPi.ProblemFiles;

/// <summary>The [dynamics] table, whose keys are the states or any usual spelling of their derivatives.</summary>
internal static class DynamicsTable
{
    /// <summary>The entry of each state, in the order of the states.</summary>
    public static TomlNode[] Read(TomlNode table, string[] states)
    {
        TomlNode?[] entries = new TomlNode?[states.Length];
        foreach ((string key, TomlNode entry) in table.Table)
        {
            int index = StateOf(key, entry, states);
            if (entries[index] is { } earlier)
            {
                throw entry.Error(Invariant($"gives the derivative of {states[index]} again, after line {earlier.Line}"));
            }

            entries[index] = entry;
        }

        return [.. entries.Select((entry, i) => entry ?? table.Require(states[i]))];
    }

    /// <summary>The line that gives a state's derivative, or null.</summary>
    public static int? LineOf(TomlNode root, string state)
    {
        if (root.Find("dynamics") is not { IsTable: true } table)
        {
            return null;
        }

        string key = table.Table.Keys.FirstOrDefault(key => IsDerivative(key, state)) ?? state;
        return (table.Find(state) ?? table.Find(key))?.Line;
    }

    private static int StateOf(string key, TomlNode entry, string[] states)
    {
        // A state may itself be called xdot, and then that key is its own.
        if (states.Contains(key))
        {
            return Array.IndexOf(states, key);
        }

        if (states.Where(state => IsDerivative(key, state)).ToArray() is [string match])
        {
            return Array.IndexOf(states, match);
        }

        string advice = key.EndsWith("''", StringComparison.Ordinal)
            ? " For a second derivative, add the first as a state: x = \"v\" and v = \"...\"."
            : Spelling.Hint(key, states);
        throw new ProblemException(entry.Key, $"Unknown key {Spelling.Quote(key)} in [dynamics].{advice}");
    }

    // Unicode has a dotted x and y as single letters too.
    private static bool IsDerivative(string key, string state) => DerivativesOf(state).Contains(
        key.Replace("ẋ", "x\u0307", StringComparison.Ordinal).Replace("ẏ", "y\u0307", StringComparison.Ordinal));

    private static string[] DerivativesOf(string x) =>
    [
        $"{x}'", $"{x}′", $"{x}’", $"{x}\u0307", $"d{x}", $"d{x}/dt", $"d{x}dt", $"d{x}_dt",
        $"{x}dot", $"{x}_dot", $"dot({x})", $"der({x})",
    ];
}
