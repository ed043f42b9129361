using System.CommandLine;
using System.Diagnostics;
using System.Runtime;
using System.Runtime.CompilerServices;
using RkhsPi.Analysis;

namespace RkhsPi.Cli;

internal sealed class ProfileCommand : ToolCommand
{
    private const int StateCount = 4096, MaxCalls = 200_000;

    private readonly Argument<string> file = ControllerArgument();

    public ProfileCommand()
        : base("profile", "Measure a controller's latency on this machine.") => Add(file);

    public override Exit Run(ParseResult arguments, Terminal terminal)
    {
        Controller controller = Controller.Load(arguments.GetRequiredValue(file));
        double[] states = controller.Problem.Domain.Sample(StateCount, new Random(0)), input = new double[controller.InputCount];
        controller.WarmUp();
        long compiled = CompiledOnAllPaths(controller, new DomainSampler(controller.Plant, 0, 2).Uniform(StateCount), input);

        // A first pass sizes the run to about a second. The median comes from groups that are long beside the timer's
        // cost and tick. The tail comes from single calls, since a group would average it away.
        double estimate = Time(controller, states, input, 200, 4, out _)[100];
        int calls = (int)Math.Clamp(0.5 / estimate, 10_000, MaxCalls), group = (int)Math.Clamp(1e-5 / estimate, 1, 256);
        double timer = Time(controller, states, input, 10_000, 0, out _)[5000];
        terminal.Cancellation.ThrowIfCancellationRequested();
        double[] grouped = Time(controller, states, input, calls / group, group, out long first), single = Time(controller, states, input, calls, 1, out long second);
        double median = grouped[grouped.Length / 2] - timer / group;
        double Quantile(double level) => Math.Max(median, single[(int)(level * (calls - 1))] - timer);
        terminal.Print(new()
        {
            { "centers", "Centers", controller.CenterCount },
            { "evaluations", "Evaluations", calls },
            { "medianSeconds", "Median (s)", median },
            { "p90Seconds", "90th percentile (s)", Quantile(0.9) },
            { "p99Seconds", "99th percentile (s)", Quantile(0.99) },
            { "p999Seconds", "99.9th percentile (s)", Quantile(0.999) },
            { "maxSeconds", "Slowest (s)", Quantile(1) },
            { "timerSeconds", "Timer's cost, removed (s)", timer },
            { "allocatedBytes", "Bytes allocated", (first + second) / (double)(calls + grouped.Length * group) },
            { "compiledMethods", "Methods compiled after the warm-up", compiled },
            { "vectorBits", "Vector bits", Compute.VectorBits },
        });
        return Exit.Success;
    }

    // Evaluates states in and around the domain, and one that is NaN, and counts the methods that this waited for.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static long CompiledOnAllPaths(Controller controller, double[] states, double[] input)
    {
        int n = controller.StateCount;
        states[^1] = double.NaN;
        long before = JitInfo.GetCompiledMethodCount(currentThread: true);
        for (int row = 0; row < states.Length; row += n)
        {
            controller.Evaluate(states.AsSpan(row, n), input);
        }

        return JitInfo.GetCompiledMethodCount(currentThread: true) - before;
    }

    // The sorted seconds per call of each group. Every call takes the next state, so no branch or cache sees a constant one.
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double[] Time(Controller controller, double[] states, double[] input, int groups, int size, out long allocated)
    {
        double[] seconds = new double[groups];
        int n = controller.StateCount, next = 0;
        allocated = GC.GetAllocatedBytesForCurrentThread();
        for (int k = 0; k < groups; k++)
        {
            long start = Stopwatch.GetTimestamp();
            for (int call = 0; call < size; call++, next = (next + 1) % StateCount)
            {
                controller.Evaluate(states.AsSpan(next * n, n), input);
            }

            seconds[k] = (Stopwatch.GetTimestamp() - start) / (double)Stopwatch.Frequency / Math.Max(size, 1);
        }

        allocated = GC.GetAllocatedBytesForCurrentThread() - allocated;
        Array.Sort(seconds);
        return seconds;
    }
}
