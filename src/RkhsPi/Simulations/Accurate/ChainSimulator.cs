using RkhsPi.Problems;
using RkhsPi.Support;

namespace RkhsPi.Simulations;

/// <summary>Makes a <see cref="Simulation"/> of a controller with a chain, which has one point per sample.</summary>
internal sealed class ChainSimulator
{
    // With no time given, a run is followed for this many of its resting times at most.
    private const double MostRestingTimes = 50;

    private readonly SimulationOptions options;
    private readonly CancellationToken cancellation;
    private readonly Plant plant;
    private readonly MachineRunner runner;
    private readonly double[] band;

    public ChainSimulator(Controller controller, SimulationOptions options, CancellationToken cancellation)
    {
        this.options = options;
        this.cancellation = cancellation;
        LoopBuilder loops = new(controller, options.Conditions, options.Period);
        plant = loops.NominalPlant;
        runner = new MachineRunner(controller, new BatchedPlant(controller.Law.Plant), loops.Mismatch);
        band = controller.Chain!.Tables.Band;
    }

    public Simulation Run(ReadOnlySpan<double> state)
    {
        Guard.Length(state, plant.N);
        Guard.Finite(state);
        Start start = new(plant, [.. state]);
        double mostTime = MostRestingTimes * runner.RestingTime;
        Simulator.CountIntervals(options.Duration ?? runner.RestingTime, runner.Period);
        double duration = Guard.Positive(options.Duration ?? runner.Run(start, band, mostTime, options.Seed).Time, "The time");
        int samples = Simulator.CountIntervals(duration, runner.Period);

        MachineMotion motion = new(runner, start, options.Seed);
        List<TrajectoryPoint> points = [];
        int fallbacks = 0;
        double? excess = null;
        while (points.Count <= samples && IsFinite(motion))
        {
            cancellation.ThrowIfCancellationRequested();
            (double time, double[] before, double cost) = (motion.Time, [.. motion.State], motion.Cost);
            excess = plant.Limits.Any ? motion.Excesses.Max() : null;
            motion.Advance();
            points.Add(new TrajectoryPoint(time, before, [.. motion.Acting], cost));
            fallbacks += motion.Status == ControlStatus.LqrFallback ? 1 : 0;
        }

        bool hasArrived = IsInBand([.. points[^1].State]) && StaysInBand(motion);
        SimulationStatus status = points.Count <= samples ? SimulationStatus.Diverged
            : hasArrived ? SimulationStatus.Arrived
            : SimulationStatus.NotArrived;
        return new Simulation(status, points, fallbacks, excess);
    }

    private static bool IsFinite(MachineMotion motion) => Feedback.Small.AllFinite(motion.State) && double.IsFinite(motion.Cost);

    private bool IsInBand(ReadOnlySpan<double> state) => MachineRunner.Largest(plant.Offsets(state), band) <= 1;

    private bool StaysInBand(MachineMotion motion)
    {
        double end = motion.Time + runner.RestingTime;
        while (motion.Time < end && IsInBand(motion.State))
        {
            motion.Advance();
        }

        return motion.Time >= end;
    }
}
