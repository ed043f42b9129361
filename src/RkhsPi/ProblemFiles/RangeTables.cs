using RkhsPi.Support;

namespace RkhsPi.ProblemFiles;

/// <summary>The tables whose entries are ranges: [domain], [runtime], [uncertain] and [rate_limits].</summary>
internal static class RangeTables
{
    public static Box Domain(TomlNode table, string[] states, Constants constants)
    {
        table.Allow(states);
        return ToBox([.. states.Select(name => Range(table.Require(name), constants.Fixed))]);
    }

    /// <summary>Null if no input's rate has a limit.</summary>
    public static Box? RateLimits(TomlNode? table, string[] inputs, Constants constants)
    {
        double End(TomlNode node) =>
            constants.NominalOrInfinite(node) is double end && double.IsInfinity(end) ? end : constants.Fixed(node);
        (double, double) Of(string name) =>
            table.Find(name) is { } range ? Range(range, End) : (double.NegativeInfinity, double.PositiveInfinity);
        return table?.Allow(inputs).Table.Count > 0 ? ToBox([.. inputs.Select(Of)]) : null;
    }

    /// <summary>The names in [runtime] and then in [uncertain], each of which must be in [parameters].</summary>
    public static string[] RuntimeNames(TomlNode root)
    {
        OrderedDictionary<string, TomlNode> parameters = root.Entries("parameters");
        foreach ((string table, string name, TomlNode range) in ParameterRanges(root))
        {
            if (!parameters.ContainsKey(name))
            {
                string hint = Spelling.Hint(name, parameters.Keys);
                throw new ProblemException(
                    range.Key, $"{Spelling.Quote(name)} in [{table}] needs its usual value in [parameters].{hint}");
            }

            if (table == "uncertain" && root.Entries("runtime").ContainsKey(name))
            {
                throw range.Error("is in [runtime] too. The controller is told those values, and not the uncertain ones");
            }
        }

        return [.. ParameterRanges(root).Select(entry => entry.Name)];
    }

    public static RuntimeParameter[] Runtime(TomlNode root, Constants constants)
    {
        List<RuntimeParameter> parameters = [];
        foreach ((string table, string name, TomlNode range) in ParameterRanges(root))
        {
            // A range may be given about the parameter's nominal value, as in ["0.5*mass", "2*mass"].
            (double low, double high) = Range(range, constants.Nominal);
            double nominal = constants.Nominal(root.Entries("parameters")[name]);
            parameters.Add(new(name, nominal, low, high) { IsUncertain = table == "uncertain" });
        }

        return [.. parameters];
    }

    private static IEnumerable<(string Table, string Name, TomlNode Range)> ParameterRanges(TomlNode root) =>
        from table in (string[])["runtime", "uncertain"]
        from entry in root.Entries(table)
        select (table, entry.Key, entry.Value);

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
