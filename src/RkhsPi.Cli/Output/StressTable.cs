namespace RkhsPi.Cli;

/// <summary>A stress test, with one row for each quantity, or nothing if none was made.</summary>
internal sealed class StressTable(StressReport? report)
{
    private readonly StressLimit[][] quantities =
        [.. (report?.Limits ?? []).GroupBy(limit => limit.Quantity).Select(limits => limits.ToArray())];

    public bool IsEmpty => quantities.Length == 0;

    public string[] Sentences => report is null ? [] : [report.Summary];

    public string Method => Invariant($"One quantity is moved at a time, and the controller is not told. From {report?.Starts} starts ")
        + "all over the domain, each run must keep the limits and come to rest within 2% of each half-width, or the noise's band.";

    /// <summary>The first row is the head.</summary>
    public string[][] Rows => [["Quantity", "Designed for", "All runs succeed", "Below that", "Above that"], .. quantities.Select(Row)];

    public Results ToResults()
    {
        Results results = [];
        Results byName = [];
        foreach (StressLimit[] limits in quantities)
        {
            string[] row = Row(limits);
            Results ends = new() { { "lower", null, limits.Length == 1 ? null : Of(limits[0]) }, { "upper", null, Of(limits[^1]) } };
            byName.Add(row[0], null, ends);
            results.AddText("Tolerated " + row[0], $"{row[2]} (designed for {row[1]})");
        }

        return report is null ? [] : new() { results, { "stress", null, byName }, { "weakest", null, report.Weakest?.Quantity } };
    }

    private static Results Of(StressLimit limit) => new()
    {
        { "designed", null, limit.Designed },
        { "tolerated", null, limit.Tolerated },
        { "failing", null, limit.Failing },
        { "failure", null, limit.Failure },
    };

    private static string[] Row(StressLimit[] limits)
    {
        string unit = limits[0].IsTime ? " s" : "";
        string Range(Func<StressLimit, double> value) =>
            string.Join(" to ", limits.Select(value).Select(Wording.Short).Distinct()) + unit;
        string Beyond(StressLimit limit) => limit.Failing is double failing
            ? $"{StressReport.Describe(limit.Failure)} at {Wording.Short(failing)}{unit}"
            : "no failure found";
        return
        [
            limits[0].Quantity,
            Range(limit => limit.Designed),
            (limits.Length == 1 ? "up to " : "") + Range(limit => limit.Tolerated),
            limits.Length == 1 ? "" : Beyond(limits[0]),
            Beyond(limits[^1]),
        ];
    }
}
