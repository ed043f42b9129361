using RkhsPi.Support;

namespace RkhsPi.ProblemFiles;

/// <summary>The tables whose entries are ranges: [domain] and [runtime].</summary>
internal static class RangeTables
{
    public static Box Domain(TomlNode table, string[] states, Constants constants)
    {
        table.Allow(states);
        return ToBox([.. states.Select(name => Range(table.Require(name), constants.Fixed))]);
    }

    /// <summary>The names in [runtime], each of which must be in [parameters].</summary>
    public static string[] RuntimeNames(TomlNode root)
    {
        OrderedDictionary<string, TomlNode> parameters = root.Entries("parameters");
        foreach ((string name, TomlNode range) in root.Entries("runtime").Where(entry => !parameters.ContainsKey(entry.Key)))
        {
            string hint = Spelling.Hint(name, parameters.Keys);
            throw new ProblemException(
                range.Key, $"{Spelling.Quote(name)} in [runtime] needs its usual value in [parameters].{hint}");
        }

        return [.. root.Entries("runtime").Keys];
    }

    public static RuntimeParameter[] Runtime(TomlNode root, Constants constants)
    {
        List<RuntimeParameter> parameters = [];
        foreach ((string name, TomlNode range) in root.Entries("runtime"))
        {
            // A range may be given about the parameter's nominal value, as in ["0.5*mass", "2*mass"].
            (double low, double high) = Range(range, constants.Nominal);
            parameters.Add(new(name, constants.Nominal(root.Entries("parameters")[name]), low, high));
        }

        return [.. parameters];
    }

    private static Box ToBox((double Low, double High)[] ranges) =>
        new([.. ranges.Select(range => range.Low)], [.. ranges.Select(range => range.High)]);

    public static (double Low, double High) Range(TomlNode range, Func<TomlNode, double> value)
    {
        double[] ends = range.IsList ? [.. range.Items.Select(value)] : throw range.Error("must be [low, high]");
        if (ends is not [double low, double high])
        {
            throw range.Error(Invariant($"must be [low, high], but has {ends.Length} entries"));
        }

        if (low >= high)
        {
            throw range.Error(Invariant($"must be [low, high], but {low} is not below {high}"));
        }

        return (low, high);
    }
}
