using System.CommandLine;
using System.Diagnostics;
using System.Runtime;
using System.Runtime.CompilerServices;
using RkhsPi.Simulations;

namespace RkhsPi.Cli;

internal sealed class ProfileCommand : ToolCommand
{
    // Every call takes the next of this many states, so that no branch or cache sees a constant one.
    private const int StateCount = 4096;

    // The median comes from groups of calls that are long beside the timer's cost and tick. The tail comes from single
    // calls, since a group would average it away. Each of the two takes about half a second.
    private const double GroupSeconds = 1e-5;
    private const double PassSeconds = 0.5;
    private const int LargestGroup = 256;
    private const int FewestCalls = 10_000;
    private const int MostSingleCalls = 200_000;

    // A core that another thread shares runs up to 1.7 times slower, often for seconds on end in a virtual machine.
    // The fastest of this many stretches shows whether part of the run escaped that.
    private const int Stretches = 50;

    private readonly Argument<string> file = ControllerArgument();

    public ProfileCommand()
        : base("profile", "Measure a controller's latency on this machine.") => Add(file);

    public override Exit Run(ParseResult arguments, Terminal terminal)
    {
        Controller controller = Controller.Load(arguments.GetRequiredValue(file));
        controller.WarmUp();
        long compiled =
            CompiledOnAllPaths(controller, new DomainSampler(controller.Plant, 0, extent: 2).Uniform(StateCount));

        Clock clock = new(controller, new DomainSampler(controller.Plant, 0).Uniform(StateCount));
        double estimate = Median(clock.Time(groups: 200, size: 4));
        double timer = Median(clock.Time(groups: 10_000, size: 0));
        int calls = (int)Math.Clamp(PassSeconds / estimate, FewestCalls, int.MaxValue);
        int groupSize = (int)Math.Clamp(GroupSeconds / estimate, 1, LargestGroup);
        double[] grouped = clock.Time(calls / groupSize, groupSize);
        terminal.Cancellation.ThrowIfCancellationRequested();
        double[] single = clock.Time(Math.Min(calls, MostSingleCalls), size: 1);
        Array.Sort(single);

        double median = Median(grouped) - timer / groupSize;
        double fastest = grouped.Chunk(Math.Max(1, grouped.Length / Stretches)).Min(Median) - timer / groupSize;
        double Quantile(double level) => Math.Max(median, single[(int)(level * (single.Length - 1))] - timer);
        terminal.Print(new()
        {
            { "method", "Method", controller.Method },
            { "centers", "Centers", controller.CenterCount },
            { "evaluations", "Evaluations", clock.Calls },
            { "fastestSeconds", "Median of the fastest stretch (s)", Math.Min(fastest, median) },
            { "medianSeconds", "Median (s)", median },
            { "p90Seconds", "90th percentile (s)", Quantile(0.9) },
            { "p99Seconds", "99th percentile (s)", Quantile(0.99) },
            { "p999Seconds", "99.9th percentile (s)", Quantile(0.999) },
            { "maxSeconds", "Slowest (s)", Quantile(1) },
            { "stepSeconds", "A step from readings, median (s)", controller.Chain is null ? null : SecondsPerStep(controller) },
            { "timerSeconds", "Timer's cost, removed (s)", timer },
            { "allocatedBytes", "Bytes allocated", clock.AllocatedBytes / (double)clock.Calls },
            { "compiledMethods", "Methods compiled after the warm-up", compiled },
            { "vectorBits", "Vector bits", Compute.VectorBits },
        });
        return Exit.Success;
    }

    private static double Median(double[] values)
    {
        double[] sorted = [.. values];
        Array.Sort(sorted);
        return sorted[sorted.Length / 2];
    }

    // It repeats the readings of some runs from the domain, since a filter takes other paths on readings that make no sense.
    private static double SecondsPerStep(Controller controller)
    {
        const int Runs = 32;
        const int Samples = 200;
        MachineRunner runner = new(controller, new BatchedPlant(controller.Law.Plant));
        double[] input = new double[controller.InputCount];
        double Time(Start start)
        {
            MachineMotion motion = new(runner, start, seed: 0);
            List<double[]> readings = [];
            while (readings.Count < Samples)
            {
                motion.Advance();
                readings.Add([.. motion.Readings]);
            }

            motion.Running.Reset();
            long before = Stopwatch.GetTimestamp();
            readings.ForEach(row => motion.Running.StepAt(row, start.Plant.Parameters.AsSpan(0, runner.GivenCount), input));
            return Stopwatch.GetElapsedTime(before).TotalSeconds / Samples;
        }

        return Median([.. new StartSampler(controller.Plant, 0).Uniform(Runs).Select(Time)]);
    }

    // Evaluates states in and around the domain, and one that is NaN, and counts the methods that this waited for.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static long CompiledOnAllPaths(Controller controller, double[] states)
    {
        int n = controller.StateCount;
        double[] input = new double[controller.InputCount];
        states[^1] = double.NaN;
        long before = JitInfo.GetCompiledMethodCount(currentThread: true);
        for (int row = 0; row < states.Length; row += n)
        {
            controller.Evaluate(states.AsSpan(row, n), input);
        }

        return JitInfo.GetCompiledMethodCount(currentThread: true) - before;
    }

    /// <summary>Times evaluations, and counts them and what they allocate.</summary>
    private sealed class Clock(Controller controller, double[] states)
    {
        public long Calls { get; private set; }

        public long AllocatedBytes { get; private set; }

        /// <summary>The seconds per call of each group in turn. Empty groups give the timer's own cost.</summary>
        [MethodImpl(MethodImplOptions.AggressiveOptimization)]
        public double[] Time(int groups, int size)
        {
            double[] seconds = new double[groups];
            double[] input = new double[controller.InputCount];
            int n = controller.StateCount;
            int next = 0;
            long allocatedBefore = GC.GetAllocatedBytesForCurrentThread();
            for (int k = 0; k < groups; k++)
            {
                long start = Stopwatch.GetTimestamp();
                for (int call = 0; call < size; call++)
                {
                    controller.Evaluate(states.AsSpan(next * n, n), input);
                    next = (next + 1) % StateCount;
                }

                seconds[k] = (Stopwatch.GetTimestamp() - start) / (double)Stopwatch.Frequency / Math.Max(size, 1);
            }

            AllocatedBytes += GC.GetAllocatedBytesForCurrentThread() - allocatedBefore;
            Calls += (long)groups * size;
            return seconds;
        }
    }
}
