namespace RkhsPi;

/// <summary>What every part of one automatic solve shares.</summary>
internal sealed record SynthesisContext(Plant Plant, SolverOptions Options, PhaseClock Clock, IProgress<SolveProgress>? Progress, CancellationToken Cancellation)
{
    /// <summary>The relative rounding error that the fitted weights must stand.</summary>
    public double Shift { get; init; } = LinearRecovery.RoundingShift;

    public int MaxCenters => Options.MaxCenters ?? (Plant.N <= 2 ? 400 : Plant.N <= 4 ? 1000 : Plant.N <= 12 ? 1500 : 2000);

    /// <summary>The budget of a round that may use the given share of the centers.</summary>
    public int Budget(int divisor) => Math.Max(MaxCenters / divisor, Math.Min(MaxCenters, 40));
}
