using RkhsPi.Feedback;
using RkhsPi.Problems;
using RkhsPi.Recovery;
using RkhsPi.Simulations;
using RkhsPi.Support;

namespace RkhsPi.Fitting;

/// <summary>What every part of one automatic solve shares.</summary>
internal sealed record SynthesisContext(
    Plant Plant,
    SolverOptions Options,
    PhaseClock Clock,
    IProgress<SolveProgress>? Progress,
    CancellationToken Cancellation)
{
    // About the relative spacing of single-precision numbers.
    private const double SinglePrecisionShift = 1e-7;

    // With fewer centers, a round says nothing about which kernel will be the best with more.
    private const int LeastRoundBudget = 40;

    /// <summary>The share of the time limit by which this part of the solve must end.</summary>
    public double TimeShare { get; init; } = 1;

    /// <summary>Whether the controller will be evaluated in single precision.</summary>
    public bool ForSinglePrecision { get; init; }

    /// <summary>Starts from which an earlier law for this problem has failed. Every verification tries them.</summary>
    public Start[] FailedBefore { get; init; } = [];

    /// <summary>The relative rounding error that the fitted weights must stand.</summary>
    public double Shift => ForSinglePrecision ? SinglePrecisionShift : LinearRecovery.RoundingShift;

    /// <summary>
    /// The budget of centers. The defaults keep a solve within seconds and an evaluation within microseconds.
    /// </summary>
    public int MaxCenters => Options.MaxCenters ?? Plant.N switch
    {
        <= 2 => 400,
        <= 4 => 1000,
        <= Plant.ManyStates => 1500,
        _ => 2000,
    };

    /// <summary>The budget of a round that may use one part in so many of the centers.</summary>
    public int Budget(int parts) => Math.Max(MaxCenters / parts, Math.Min(MaxCenters, LeastRoundBudget));

    /// <summary>
    /// A function as it will be stored. Judging fits in this form rejects weights that cancel too much.
    /// </summary>
    public KernelExpansion Stored(KernelExpansion function) =>
        ForSinglePrecision ? SinglePrecision.Round(function) : function;

    /// <summary>Tells the caller where the solve has got to, and ends it if they have cancelled.</summary>
    public void Report(string phase, int step, int steps, double residual = double.NaN)
    {
        Progress?.Report(new(phase, step, steps, double.IsFinite(residual) ? residual : double.NaN));
        Cancellation.ThrowIfCancellationRequested();
    }
}
