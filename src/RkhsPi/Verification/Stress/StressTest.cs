using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.Verification;

/// <summary>Moves one quantity of the plant at a time, and finds by bisection where runs from all over the domain fail.</summary>
internal sealed class StressTest
{
    private const int SeedStream = 0x57E5_0000;

    // The test takes about so many seconds of one core, and needs about so many passes over its starts for each stress.
    private const double Seconds = 6;
    private const double PassesPerStress = 4;
    private const int MostStarts = 256;
    private const int LeastStarts = 8;

    // Rather than have fewer starts, it may take this many times as long.
    private const double MostOverrun = 10;

    private static readonly double[] Sizes = [1.01, 1.02, 1.05, 1.1, 1.15, 1.2, 1.3, 1.5, 2, 3];

    private readonly Controller controller;
    private readonly CancellationToken cancellation;
    private readonly BatchedPlant batched;
    private readonly double[] band;
    private readonly int seed;
    private double patience;

    public StressTest(Controller controller, int seed, CancellationToken cancellation)
    {
        this.controller = controller;
        this.seed = seed ^ SeedStream;
        this.cancellation = cancellation;
        batched = new BatchedPlant(controller.Law.Plant);
        band = controller.Chain?.Tables.Band ?? ChainChecks.NarrowestBand(controller.Plant);
    }

    public StressReport Run()
    {
        Stress[] stresses = [.. new Stresses(controller.Plant, controller.Law.Plant).All()];
        Start[] starts = SoundStarts(stresses.Length * PassesPerStress);
        StressLimit[] limits = new StressLimit[starts.Length == 0 ? 0 : stresses.Length];
        Workers.For(limits.Length, controller.Problem.IsThreadSafe, k => limits[k] = Limit(stresses[k], starts));
        return new StressReport { Starts = starts.Length, Limits = limits.AsReadOnly() };
    }

    // Those from which the controller succeeds on its own model. The slowest come first, since they fail soonest.
    private Start[] SoundStarts(double passes)
    {
        MachineRunner runner = new(controller, batched);
        double affordable = Seconds / (passes * runner.EstimatedSeconds(batched.Scales.MoveTime + 2 * runner.RestingTime));
        if (affordable * MostOverrun < LeastStarts)
        {
            return [];
        }

        int count = (int)Math.Clamp(affordable, LeastStarts, MostStarts);
        StartSampler sampler = new(controller.Plant, seed);
        Start[] drawn = [.. sampler.Uniform(count / 2), .. sampler.Boundary(count / 2)];
        double longest = batched.Scales.Patience(IdealLoop.MoveTimeConstants * batched.Scales.MoveTime);
        MachineRun[] sound = [.. runner.RunAll(drawn, band, longest, seed, cancellation).Where(run => run.Succeeded)];
        patience = batched.Scales.Patience(sound.Select(run => run.Time).DefaultIfEmpty().Max());
        return [.. sound.OrderByDescending(run => run.Time).Select(run => run.Start)];
    }

    // Bisection takes it that a larger move does no better.
    private StressLimit Limit(Stress stress, Start[] starts)
    {
        int passing = -1;
        int failing = Sizes.Length;
        StressFailure failure = StressFailure.None;
        while (failing - passing > 1)
        {
            int middle = (passing + failing) / 2;
            StressFailure found = FirstFailure(stress, Sizes[middle], starts);
            (passing, failing, failure) = found == StressFailure.None ? (middle, failing, failure) : (passing, middle, found);
        }

        return new StressLimit
        {
            Quantity = stress.Quantity,
            Designed = stress.Value(1),
            Tolerated = stress.Value(passing < 0 ? 1 : Sizes[passing]),
            Failing = failing < Sizes.Length ? stress.Value(Sizes[failing]) : null,
            Failure = failure,
            Rank = failing,
            IsTime = stress.IsTime,
        };
    }

    private StressFailure FirstFailure(Stress stress, double size, Start[] starts)
    {
        try
        {
            MachineRunner runner = new(controller, batched, stress.Mismatch(size));
            return starts
                .Select((start, k) => FailureOf(runner, stress.Start(size, start), seed + k))
                .FirstOrDefault(failure => failure != StressFailure.None);
        }
        catch (ProblemException)
        {
            // With that value the model is not finite, or no input holds the set-point.
            return StressFailure.Lost;
        }
    }

    private StressFailure FailureOf(MachineRunner runner, Start start, int noiseSeed)
    {
        cancellation.ThrowIfCancellationRequested();
        MachineRun run = runner.Run(start, band, patience, noiseSeed);
        if (run.Arrived)
        {
            return run.Succeeded ? StressFailure.None : StressFailure.Limit;
        }

        return run.Ending == RunEnding.Undecided && IsAtRest(run.Motion, runner.RestingTime) ? StressFailure.Offset : StressFailure.Lost;
    }

    // It must stay within a band about where it is.
    private bool IsAtRest(MachineMotion motion, double time)
    {
        double[] first = [.. motion.State];
        double end = motion.Time + time;
        bool isNear = true;
        while (motion.Time < end && isNear)
        {
            motion.Advance();
            isNear = MachineRunner.Largest([.. first.Select((at, i) => motion.State[i] - at)], band) <= 1;
        }

        return isNear;
    }
}
