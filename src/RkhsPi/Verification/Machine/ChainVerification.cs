using RkhsPi.Feedback;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Trajectories;

namespace RkhsPi.Verification;

/// <summary>Gathers the evidence about a whole chain, once its law has passed. <see cref="Verdict"/> judges it.</summary>
internal sealed class ChainVerification
{
    private const int SeedStream = 0x0C4A_1000;

    // So many first runs tell how long a run is, and what it costs.
    private const int FirstRuns = 128;

    // The others take about so many seconds of one core.
    private const double Seconds = 8;
    private const int RunsPerReport = 256;

    // At rest an estimate can drift until the loop bursts, so a few runs must rest this many times as long.
    private const int LongRuns = 16;
    private const double LongRest = 20;

    // They begin at this share of the way to the boundary, where no limit excuses a failure.
    private const double LongRunReach = 0.1;

    // A chain that loses so many runs needs no more evidence.
    private const int EnoughLost = 16;

    private readonly Chain chain;
    private readonly VerificationOptions options;
    private readonly IProgress<SolveProgress>? progress;
    private readonly CancellationToken cancellation;
    private readonly LoopBuilder loops;
    private readonly IdealLoop ideal;
    private readonly MachineRunner runner;
    private readonly StartSampler sampler;
    private readonly int seed;
    private readonly List<(MachineRun Run, bool IsUniform, bool IsLeftOut)> outcomes = [];

    public ChainVerification(
        Controller controller, VerificationOptions options, IProgress<SolveProgress>? progress, CancellationToken cancellation)
    {
        this.options = options;
        this.progress = progress;
        this.cancellation = cancellation;
        chain = controller.Chain!;
        seed = options.Seed ^ SeedStream;
        loops = new LoopBuilder(controller, options.Conditions, options.Period);
        ideal = new IdealLoop(chain, new TrajectorySearch(chain.Law.Plant), cancellation);
        Controller running = options.SinglePrecision ? controller.WithLaw(new SingleEmulator(chain.Law).Rounded) : controller;
        runner = new MachineRunner(running, ideal.Batched, loops.Mismatch) { IsSingle = options.SinglePrecision };
        sampler = new StartSampler(chain.Plant, seed, loops.PlantAt);
    }

    private IEnumerable<MachineRun> Lost => outcomes.Where(each => !each.Run.Succeeded && !each.IsLeftOut).Select(each => each.Run);

    public ChainReport Run()
    {
        Start[] first = sampler.Uniform(Math.Min(FirstRuns, options.Runs ?? FirstRuns));
        LoopRun[] idealRuns = ideal.Run(first);
        double[] times = [.. idealRuns.Where(run => run.Arrived).Select(run => run.Time).DefaultIfEmpty()];
        double patience = ideal.Batched.Scales.Patience(times.Max()) + 2 * runner.RestingTime;
        MachineRun[] firstRuns = Try(runner, first, first.Length, patience);
        MachineRunner patient = new(runner.Controller, ideal.Batched, loops.Mismatch)
        {
            IsSingle = runner.IsSingle,
            RestingTime = LongRest * runner.RestingTime,
        };
        Try(patient, [.. sampler.Boundary(LongRuns).Select(start => start.Scaled(LongRunReach))], uniformCount: 0, patience);

        double secondsPerRun = runner.EstimatedSeconds(firstRuns.Average(run => run.Time));
        int wanted = options.Runs ?? (int)Math.Clamp(Seconds / secondsPerRun, 2 * FirstRuns, VerificationOptions.StandardRuns);
        while (outcomes.Count < wanted && Lost.Count() < EnoughLost)
        {
            progress?.Report(new("whole chain", outcomes.Count, wanted, double.NaN));
            int count = Math.Min(RunsPerReport, wanted - outcomes.Count);
            Try(runner, [.. sampler.Uniform(count / 2), .. sampler.Boundary(count - count / 2)], count / 2, patience);
        }

        (MachineRun Own, LoopRun Ideal)[] pairs =
            [.. firstRuns.Zip(idealRuns).Where(pair => pair.First.Succeeded && pair.Second.Succeeded)];
        LimitSet limits = chain.Plant.Limits;
        return new ChainReport
        {
            Runs = outcomes.Count,
            LeftOutStarts = outcomes.Count(each => each.IsLeftOut),
            CoveredFraction = outcomes.Where(each => each.IsUniform).Average(each => each.IsLeftOut ? 0.0 : 1),
            LostRuns = Lost.Count(),
            Lost = [.. Lost],
            Band = chain.Tables.Band.AsReadOnly(),
            LimitExcess = limits.Any ? outcomes.Where(each => !each.IsLeftOut).Max(each => (double?)each.Run.LimitExcess) : null,
            Reserve = chain.Tables.Design.Reserves.Zip(limits.Units, (reserve, unit) => reserve / unit).DefaultIfEmpty().Max(),
            CostRatioToIdeal = pairs.Length == 0 ? null : pairs.Sum(pair => pair.Own.Cost) / pairs.Sum(pair => pair.Ideal.Cost),
        };
    }

    // The first so many starts are uniform.
    private MachineRun[] Try(MachineRunner machine, Start[] starts, int uniformCount, double patience)
    {
        MachineRun[] runs = machine.RunAll(starts, chain.Tables.Band, patience, seed + outcomes.Count, cancellation);
        int[] failed = [.. Enumerable.Range(0, runs.Length).Where(k => !runs[k].Succeeded)];
        bool[] isLeftOut = ideal.AreLeftOut([.. failed.Select(k => starts[k])], options.Seed);
        HashSet<int> leftOut = [.. failed.Where((_, position) => isLeftOut[position])];
        outcomes.AddRange(runs.Select((run, k) => (run, k < uniformCount, leftOut.Contains(k))));
        return runs;
    }
}
