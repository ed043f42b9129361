using RkhsPi.Feedback;
using RkhsPi.Problems;
using RkhsPi.Recovery;
using RkhsPi.Support;

namespace RkhsPi.ValueFit;

/// <summary>What every part of one automatic solve shares.</summary>
internal sealed record SynthesisContext(Plant Plant, SolverOptions Options, PhaseClock Clock, IProgress<SolveProgress>? Progress, CancellationToken Cancellation)
{
    /// <summary>Whether the controller will be evaluated in single precision.</summary>
    public bool ForSinglePrecision { get; init; }

    /// <summary>The relative rounding error that the fitted weights must stand.</summary>
    public double Shift => ForSinglePrecision ? 1e-7 : LinearRecovery.RoundingShift;

    public int MaxCenters => Options.MaxCenters ?? (Plant.N <= 2 ? 400 : Plant.N <= 4 ? 1000 : Plant.N <= 12 ? 1500 : 2000);

    /// <summary>The budget of a round that may use the given share of the centers.</summary>
    public int Budget(int divisor) => Math.Max(MaxCenters / divisor, Math.Min(MaxCenters, 40));

    /// <summary>A function as it will be stored. Judging fits in this form rejects those whose weights cancel too much.</summary>
    public KernelExpansion Stored(KernelExpansion function) => ForSinglePrecision ? SinglePrecision.Round(function) : function;
}
