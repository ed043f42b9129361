namespace RkhsPi;

/// <summary>Where a long call has got to.</summary>
public sealed record SolveProgress
{
    internal SolveProgress(string phase, int step, int steps, double residual)
    {
        Phase = phase;
        Step = step;
        Steps = steps;
        Residual = residual;
    }

    /// <summary>The phase under way, named as in a result's phase times.</summary>
    public string Phase { get; }

    /// <summary>How many centers, iterations or runs are done.</summary>
    public int Step { get; }

    /// <summary>The most that there will be.</summary>
    public int Steps { get; }

    /// <summary>The latest relative residual, or NaN in a phase that has none.</summary>
    public double Residual { get; }

    /// <summary>How good the law is so far, in words, or null.</summary>
    internal string? Detail { get; init; }
}
