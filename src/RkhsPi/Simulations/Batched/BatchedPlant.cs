using RkhsPi.Problems;

namespace RkhsPi.Simulations;

/// <summary>What batched runs and trajectories share: the compiled model, its integrator and its time scales.</summary>
internal sealed class BatchedPlant
{
    /// <summary>Effort is counted in products, and one core of a desktop makes about so many a second.</summary>
    public const double EffortPerSecond = 1.7e9;

    private readonly Func<PackModel> createModel;
    private readonly LimitTapes limits;
    private readonly PackPlant sample;

    public BatchedPlant(Plant nominal)
    {
        Nominal = nominal;
        createModel = PackModel.Factory(nominal);
        limits = new LimitTapes(nominal);
        Scales = new TimeScales(Create(double.PositiveInfinity), () => Create(longestExplicit: 0));
        Region = new LqrRegion(nominal, Scales);
        sample = Create();
    }

    public Plant Nominal { get; }

    public TimeScales Scales { get; }

    public LqrRegion Region { get; }

    /// <inheritdoc cref="PackPlant.StepEffort"/>
    public int StepEffort(double step) => sample.StepEffort(step);

    /// <summary>Eight copies of the plant, for one thread.</summary>
    public PackPlant Create() => Create(Scales.LongestExplicitStep);

    private PackPlant Create(double longestExplicit) => new(Nominal, createModel(), new PackLimits(limits), longestExplicit);
}
