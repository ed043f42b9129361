using System.Diagnostics;
using System.Diagnostics.Metrics;

namespace RkhsPi.Support;

/// <summary>
/// Adds up the time of each phase of one call, and publishes each as an activity and a metric named RkhsPi.
/// </summary>
internal sealed class PhaseClock
{
    private static readonly ActivitySource Source = new("RkhsPi");
    private static readonly Meter Meter = new("RkhsPi");

    private static readonly Histogram<double> Durations =
        Meter.CreateHistogram<double>("rkhspi.phase.duration", "s", "Time in one phase of a solve.");

    private static readonly Counter<long> Iterations =
        Meter.CreateCounter<long>("rkhspi.iterations", "{iteration}", "Policy iterations.");

    private static readonly Counter<long> Centers =
        Meter.CreateCounter<long>("rkhspi.centers", "{center}", "Centers selected.");

    private readonly OrderedDictionary<string, TimeSpan> times = [];

    public IReadOnlyDictionary<string, TimeSpan> Times => times;

    /// <summary>The activity of a whole call, which is the parent of its phases.</summary>
    public static Activity? StartCall(string name) => Source.StartActivity(name);

    public static void CountIteration() => Iterations.Add(1);

    public static void CountCenters(int count) => Centers.Add(count);

    /// <summary>Runs one piece of a phase. Phases must not nest.</summary>
    public T Time<T>(string phase, Func<T> work)
    {
        using Activity? activity = Source.StartActivity(phase);
        long start = Stopwatch.GetTimestamp();
        T result = work();
        TimeSpan elapsed = Stopwatch.GetElapsedTime(start);
        times[phase] = times.GetValueOrDefault(phase) + elapsed;
        Durations.Record(elapsed.TotalSeconds, new KeyValuePair<string, object?>("phase", phase));
        return result;
    }
}
