using RkhsPi.Support;

namespace RkhsPi.ProblemFiles;

/// <summary>A list of states by name, such as periodic or free.</summary>
internal static class StateList
{
    public static int[] Read(TomlNode? list, string[] states)
    {
        int IndexOf(TomlNode name) => Array.IndexOf(states, name.Text) is int index and >= 0
            ? index
            : throw new ProblemException(
                name.Key, $"{Spelling.Quote(name.Text)} in {name.Key} is not a state.{Spelling.Hint(name.Text, states)}");
        return [.. (list?.Items ?? []).Select(IndexOf)];
    }
}
