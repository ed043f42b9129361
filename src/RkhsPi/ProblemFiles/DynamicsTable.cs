using System.Text.RegularExpressions;
using RkhsPi.Support;

namespace RkhsPi.ProblemFiles;

/// <summary>The table [dynamics] or [next], whose keys are the states or any usual spelling of what it gives.</summary>
internal static partial class DynamicsTable
{
    /// <summary>The entry of each state, in the order of the states.</summary>
    public static TomlNode[] Read(TomlNode table, string[] states)
    {
        TomlNode?[] entries = new TomlNode?[states.Length];
        foreach ((string key, TomlNode entry) in table.Table)
        {
            int index = StateOf(table, key, states);
            if (entries[index] is { } earlier)
            {
                string what = IsMap(table) ? "next value" : "derivative";
                throw entry.Error(Invariant($"gives the {what} of {states[index]} again, after line {earlier.Line}"));
            }

            entries[index] = entry;
        }

        return [.. entries.Select((entry, i) => entry ?? table.Require(states[i]))];
    }

    /// <summary>The line that gives a state's derivative, or null.</summary>
    public static int? LineOf(TomlNode root, string state)
    {
        if ((root.Find("dynamics") ?? root.Find("next")) is not { IsTable: true } table)
        {
            return null;
        }

        string key = table.Table.Keys.FirstOrDefault(key => Spells(table, key, state)) ?? state;
        return (table.Find(state) ?? table.Find(key))?.Line;
    }

    /// <summary>In a map's formula, x[k] and x(k) stand for x.</summary>
    public static string WithoutSampleIndex(string formula, string[] variables) =>
        PresentValue().Replace(formula, use => variables.Contains(use.Groups[1].Value) ? use.Groups[1].Value : use.Value);

    private static bool IsMap(TomlNode table) => table.Key == "next";

    private static bool Spells(TomlNode table, string key, string state) =>
        IsMap(table) ? IsNextValue(key, state) : IsDerivative(key, state);

    private static int StateOf(TomlNode table, string key, string[] states)
    {
        // A state may itself be called xdot, and then that key is its own.
        if (states.Contains(key))
        {
            return Array.IndexOf(states, key);
        }

        if (states.Where(state => Spells(table, key, state)).ToArray() is [string match])
        {
            return Array.IndexOf(states, match);
        }

        string advice = key switch
        {
            _ when states.Any(state => IsNextValue(key, state)) => " For a discrete model, write [next] in place of [dynamics].",
            _ when states.Any(state => IsDerivative(key, state)) => " For derivatives, write [dynamics] in place of [next].",
            [.., '\'', '\''] => " For a second derivative, add the first as a state: x = \"v\" and v = \"...\".",
            _ => Spelling.Hint(key, states),
        };
        throw new ProblemException(table.Table[key].Key, $"Unknown key {Spelling.Quote(key)} in [{table.Key}].{advice}");
    }

    private static bool IsNextValue(string key, string state) =>
        key.StartsWith(state, StringComparison.Ordinal) && NextSign().IsMatch(key.AsSpan(state.Length));

    [GeneratedRegex(@"^(?:\^?\+|⁺|_?next|_plus|_?[(\[{] *[knt] *\+ *1 *[)\]}])$")]
    private static partial Regex NextSign();

    [GeneratedRegex(@"(?<![\w.])(\w+)(?:\[ *[knt] *\]|\( *[knt] *\))")]
    private static partial Regex PresentValue();

    // Unicode has a dotted x and y as single letters too.
    private static bool IsDerivative(string key, string state) => DerivativesOf(state).Contains(
        key.Replace("ẋ", "x\u0307", StringComparison.Ordinal).Replace("ẏ", "y\u0307", StringComparison.Ordinal));

    private static string[] DerivativesOf(string x) =>
    [
        $"{x}'", $"{x}′", $"{x}’", $"{x}\u0307", $"d{x}", $"d{x}/dt", $"d{x}dt", $"d{x}_dt",
        $"{x}dot", $"{x}_dot", $"dot({x})", $"der({x})",
    ];
}
