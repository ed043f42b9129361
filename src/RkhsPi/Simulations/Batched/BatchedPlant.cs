using RkhsPi.Problems;

namespace RkhsPi.Simulations;

/// <summary>What batched runs and trajectories share: the compiled model, its integrator and its time scales.</summary>
internal sealed class BatchedPlant
{
    /// <summary>Effort is counted in products, and one core of a desktop makes about so many a second.</summary>
    public const double EffortPerSecond = 1.7e9;

    private readonly Func<PackModel> createModel;
    private readonly LimitTapes limits;

    public BatchedPlant(Plant nominal)
    {
        Nominal = nominal;
        createModel = PackModel.Factory(nominal);
        limits = new LimitTapes(nominal);
        PackPlant plant = Create();
        Scales = new TimeScales(plant);
        Region = new LqrRegion(nominal, Scales);
        StepEffort = plant.StepEffort;
    }

    public Plant Nominal { get; }

    public TimeScales Scales { get; }

    public LqrRegion Region { get; }

    /// <inheritdoc cref="PackPlant.StepEffort"/>
    public int StepEffort { get; }

    /// <summary>Eight copies of the plant, for one thread.</summary>
    public PackPlant Create() => new(Nominal, createModel(), new PackLimits(limits), plant => new RungeKutta(plant));
}
