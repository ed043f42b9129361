using BenchmarkDotNet.Columns;
using BenchmarkDotNet.Configs;
using BenchmarkDotNet.Diagnosers;
using BenchmarkDotNet.Jobs;
using BenchmarkDotNet.Reports;
using BenchmarkDotNet.Running;
using Perfolizer.Horology;
using Perfolizer.Mathematics.OutlierDetection;

namespace RkhsPi.Benchmarks;

/// <summary>
/// Runs the BenchmarkDotNet suites, once per vector width, with the widest as the baseline of the ratios.
/// </summary>
internal static class SuiteRunner
{
    public static int Run(string[] arguments)
    {
        Job[] jobs = [.. new[] { 512, 256, 128 }.Where(bits => bits <= Compute.HardwareBits).Select(AtWidth)];
        IConfig config = DefaultConfig.Instance
            .AddDiagnoser(MemoryDiagnoser.Default)
            .AddColumn(StatisticColumn.Min, StatisticColumn.Median)
            .HideColumns("EnvironmentVariables")
            .WithBuildTimeout(TimeSpan.FromMinutes(10))
            .AddJob(jobs);
        IEnumerable<Summary> summaries =
            BenchmarkSwitcher.FromAssembly(typeof(SuiteRunner).Assembly).Run(arguments, config);
        return summaries.Any(HasFailed) ? 1 : 0;
    }

    // On a virtual machine another guest can share the core for seconds on end, and the mean of a few iterations in a
    // row then measures that. So there are many short ones in three processes, and the least is the code's own time.
    private static Job AtWidth(int bits) => Job.Default
        .WithLaunchCount(3)
        .WithWarmupCount(2)
        .WithIterationCount(5)
        .WithIterationTime(TimeInterval.FromMilliseconds(150))
        .WithOutlierMode(OutlierMode.DontRemove)
        .WithEnvironmentVariable("RKHSPI_VECTOR_BITS", Invariant($"{bits}"))
        .WithMsBuildArguments("/p:Precompile=false", "/p:RunAnalyzers=false")
        .WithBaseline(bits == Compute.HardwareBits)
        .WithId(Invariant($"{bits} bits"));

    private static bool HasFailed(Summary summary) =>
        summary.HasCriticalValidationErrors || summary.Reports.Any(report => !report.Success);
}
