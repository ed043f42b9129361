namespace RkhsPi.Numerics;

/// <summary>Work on some rows of a batch. The rows are independent, and each has one status.</summary>
internal interface IRowJob<TStatus>
    where TStatus : unmanaged
{
    void Run(ReadOnlySpan<double> states, Span<double> inputs, Span<double> values, Span<TStatus> statuses);
}

/// <summary>Shares a batch that lives in the caller's spans between threads, without allocating.</summary>
internal static unsafe class RowBatch
{
    /// <summary>The most rows that a job is given at once.</summary>
    public const int RunLength = 32;

    /// <summary>
    /// Runs a job on all rows. Each span has the same count of numbers, perhaps zero, for every status.
    /// </summary>
    public static void Run<TJob, TStatus>(
        TJob job,
        ReadOnlySpan<double> states,
        Span<double> inputs,
        Span<double> values,
        Span<TStatus> statuses,
        double flops)
        where TJob : struct, IRowJob<TStatus>
        where TStatus : unmanaged
    {
        int rows = statuses.Length;
        if (rows == 0)
        {
            return;
        }

        fixed (double* firstState = states, firstInput = inputs, firstValue = values)
        fixed (TStatus* firstStatus = statuses)
        {
            Runs<TJob, TStatus> runs = new(
                job,
                rows,
                new PinnedRows<double>(firstState, states.Length / rows),
                new PinnedRows<double>(firstInput, inputs.Length / rows),
                new PinnedRows<double>(firstValue, values.Length / rows),
                new PinnedRows<TStatus>(firstStatus, 1));
            Workers.Run(runs, (rows + RunLength - 1) / RunLength, flops);
        }
    }

    private readonly struct PinnedRows<T>(T* start, int width)
        where T : unmanaged
    {
        public Span<T> Slice(int first, int count) => new(start + first * width, count * width);
    }

    private readonly struct Runs<TJob, TStatus>(
        TJob job,
        int rows,
        PinnedRows<double> states,
        PinnedRows<double> inputs,
        PinnedRows<double> values,
        PinnedRows<TStatus> statuses) : IJob
        where TJob : struct, IRowJob<TStatus>
        where TStatus : unmanaged
    {
        public void Run(int item)
        {
            int first = item * RunLength;
            int count = Math.Min(RunLength, rows - first);
            job.Run(
                states.Slice(first, count),
                inputs.Slice(first, count),
                values.Slice(first, count),
                statuses.Slice(first, count));
        }
    }
}
