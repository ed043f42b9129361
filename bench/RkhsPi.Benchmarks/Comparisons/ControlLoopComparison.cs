using System.Diagnostics;

namespace RkhsPi.Benchmarks;

/// <summary>
/// What a batch costs a program that calls it once per period and sleeps between, on one thread and on all.
/// </summary>
internal static class ControlLoopComparison
{
    private const int Periods = 1000;

    public static void Run()
    {
        Workload workload = Workload.WithStates(2);
        Controller controller = workload.Solve().Controller;
        int allThreads = Compute.Threads;
        Measure.Header("States per batch", "Threads", "Median time of a call (us)", "CPU per period (us)");
        foreach (int count in new[] { 0, 256, 4096 })
        {
            double[] states = workload.States(count, 1);
            double[] inputs = new double[count * controller.InputCount];
            ControlStatus[] statuses = new ControlStatus[count];
            foreach (int threads in new[] { 1, allThreads })
            {
                // The first loop gives the runtime time to finish compiling.
                Compute.Threads = threads;
                Loop(() => controller.EvaluateBatch(states, inputs, [], statuses));
                (double call, double cpu) = Loop(() => controller.EvaluateBatch(states, inputs, [], statuses));
                Measure.Row(count, threads, call, cpu);
            }
        }

        Console.WriteLine("\nThe empty batch shows what the loop and its sleep cost.");
    }

    private static (double CallMicroseconds, double CpuMicroseconds) Loop(Action call)
    {
        double[] times = new double[Periods];
        TimeSpan cpuBefore = Environment.CpuUsage.TotalTime;
        for (int k = 0; k < Periods; k++)
        {
            long start = Stopwatch.GetTimestamp();
            call();
            times[k] = Stopwatch.GetElapsedTime(start).TotalMicroseconds;
            Thread.Sleep(1);
        }

        TimeSpan cpu = Environment.CpuUsage.TotalTime - cpuBefore;
        Array.Sort(times);
        return (times[Periods / 2], cpu.TotalMicroseconds / Periods);
    }
}
