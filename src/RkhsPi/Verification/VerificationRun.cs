using RkhsPi.Margins;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Support;

namespace RkhsPi.Verification;

/// <summary>
/// One verification, phase by phase. Each phase adds its figures to the report, and a <see cref="Verdict"/> judges
/// them.
/// </summary>
internal sealed class VerificationRun
{
    private const int SeedStream = 0x5EED_F00D;

    // Where the value checks pass, a few optimal trajectories confirm them. Else the verdict rests on up to this many.
    private const int ConfirmingStarts = 16;
    private const int DecidingStarts = 128;
    private const int NearStarts = 8;

    // Seconds of one core for trajectories on which the verdict rests. The estimate is deterministic.
    private const double DecidingSeconds = 10;

    private const int SampleTimeStarts = 8;

    private readonly Controller controller;
    private readonly VerificationOptions options;
    private readonly IProgress<SolveProgress>? progress;
    private readonly CancellationToken cancellation;
    private readonly LoopBuilder loops;
    private readonly Plant plant;
    private readonly DomainSampler sampler;
    private readonly TrialRunner runner;
    private readonly int runs;
    private VerificationReport report = new();
    private Plant[] extremes = [];
    private Trial[] trials = [];
    private Trial[] suspects = [];
    private LinearLoop[] linearized = [];
    private double? nearCostRatio;

    public VerificationRun(
        Controller controller,
        VerificationOptions options,
        IProgress<SolveProgress>? progress,
        CancellationToken cancellation)
    {
        this.controller = controller;
        this.options = options;
        this.progress = progress;
        this.cancellation = cancellation;
        options.Check(controller.Plant);
        loops = new(controller, options.Conditions);
        plant = loops.NominalPlant;
        runs = options.RunCount(plant);
        sampler = new(plant, options.Seed ^ SeedStream);
        runner = new(loops, runs, cancellation);
    }

    private Verdict Verdict => new(controller, options, loops, report)
    {
        Trials = trials,
        Suspects = suspects,
        Linearized = linearized,
        NearCostRatio = nearCostRatio,
    };

    public VerificationReport Run()
    {
        PhaseClock clock = new();
        cancellation.ThrowIfCancellationRequested();
        report = clock.Time("residual", () => ValueChecks.Measure(controller, plant, sampler, options));
        report = clock.Time("closed loop", RunClosedLoop);
        if (report.LocallyStable && linearized.All(linear => linear.RestsAtSetpoint))
        {
            report = clock.Time("optimal", CompareWithOptimal);
        }

        if (options.MeasuresMargins)
        {
            report = clock.Time("margins", MeasureMargins);
        }

        if (options.ReferenceSolutions > 0)
        {
            report = clock.Time("open loop", CompareWithOpenLoop);
        }

        return report with
        {
            Failures = [.. Verdict.Failures()],
            Notes = [.. Verdict.Notes()],
            Trials = [.. trials, .. suspects],
            PhaseTimes = clock.Times,
        };
    }

    private void Report(string phase, int step, int steps)
    {
        progress?.Report(new(phase, step, steps, report.HjbResidual));
        cancellation.ThrowIfCancellationRequested();
    }

    private VerificationReport RunClosedLoop()
    {
        TrialStarts starts = TrialStarts.Draw(loops, sampler, runs, options.Seed ^ SeedStream);
        trials = runner.Run(starts.All, done => Report("closed loop", done, runs));
        for (int k = runs - starts.UniformCount; k < runs; k++)
        {
            trials[k] = trials[k] with { IsUniform = true };
        }

        extremes = starts.Extremes;
        suspects = runner.RunSuspects(extremes[0]);
        IEnumerable<Plant> plants = extremes.Concat(starts.All.Select(start => start.Plant)).Distinct();
        linearized = [.. plants.Select(each => runner.At(each).Linear)];
        bool isStable = linearized.All(linear => linear.IsStable);
        return RunStatistics.Add(report, controller, trials) with { LocallyStable = isStable };
    }

    private VerificationReport CompareWithOptimal()
    {
        OptimalComparison comparison =
            new(controller, options.Seed, (done, count) => Report("optimal", done, count), cancellation);
        TellInfeasibleFromLost(comparison, trials);
        TellInfeasibleFromLost(comparison, suspects);
        VerificationReport sorted = RunStatistics.Add(report, controller, trials);
        if (loops.ChangesPlant)
        {
            return sorted;
        }

        // The last starts are the uniform ones, and no fit has seen those.
        bool decides = controller.Method == SolverMethod.Policy || Verdict.ValueFailures().Any();
        int decidingStarts = Math.Clamp(trials.Count(trial => trial.IsUniform), Packs.Lanes, DecidingStarts);
        int wanted = Math.Min(decides ? decidingStarts : ConfirmingStarts, runs / 2);
        int count = comparison.Affordable(wanted, decides ? DecidingSeconds : options.ConfirmingSeconds);
        int[] chosen = [.. Enumerable.Range(0, runs).Where(k => trials[k].Run.Succeeded).TakeLast(count)];
        comparison.Add(trials, chosen);
        if (decides && count > 0)
        {
            nearCostRatio = CompareNearSetpoint(comparison);
        }

        Trial[] compared = [.. chosen.Select(k => trials[k]).Where(trial => trial.Optimal!.Arrives)];
        return sorted with
        {
            OptimalRuns = compared.Length,
            CostRatioToOptimal = RunStatistics.CostRatio(compared, trial => trial.LeastCost),
        };
    }

    private static void TellInfeasibleFromLost(OptimalComparison comparison, Trial[] some)
    {
        int[] unsaved =
            [.. Enumerable.Range(0, some.Length).Where(k => !some[k].Run.Succeeded && !some[k].LqrRun.Succeeded)];

        // A run that could not be followed says nothing of its start.
        unsaved = [.. unsaved.Where(k => some[k].Run.Ending != RunEnding.Undecided)];
        if (unsaved.Length > 0)
        {
            comparison.Add(some, [.. unsaved.TakeLast(comparison.Affordable(unsaved.Length, DecidingSeconds))]);
        }
    }

    // Each start counts the same here, since the nearest cost a thousandth of the farthest.
    private double? CompareNearSetpoint(OptimalComparison comparison)
    {
        Trial[] near =
            runner.Run([.. sampler.Near(NearStarts).Chunk(plant.N).Select(state => new Start(plant, state))]);
        comparison.Add(near, [.. Enumerable.Range(0, near.Length)]);
        suspects = [.. suspects, .. near];
        IEnumerable<Trial> succeeded = near.Where(trial => trial.Run.Succeeded);
        return succeeded.Average(trial => RunStatistics.CostRatio([trial], each => each.LeastCost));
    }

    private VerificationReport MeasureMargins()
    {
        // Margins are those of the loop without any delay that was added, so that the delay can be held against them.
        LinearLoop Undelayed(Plant each) => new(loops.UnderController(each) with { Delay = 0 });
        LinearLoop[] loopsAtExtremes = [.. extremes.Select(Undelayed)];
        if (!loopsAtExtremes.All(linear => linear.IsStable))
        {
            return report;
        }

        List<StabilityMargins> all = [];
        foreach (LinearLoop linear in loopsAtExtremes)
        {
            Report("margins", all.Count, loopsAtExtremes.Length + 1);
            all.Add(linear.Margins(cancellation).All(linear.DecayRate));
        }

        StabilityMargins worst = new()
        {
            LowerGain = all.Max(margins => margins.LowerGain),
            UpperGain = all.Min(margins => margins.UpperGain),
            Delay = all.Min(margins => margins.Delay),
            SampleTime = all.Min(margins => margins.SampleTime),
        };
        Report("margins", all.Count, all.Count + 1);
        return report with { Margins = worst, ToleratedSampleTime = ToleratedSampleTime(loopsAtExtremes[0], worst) };
    }

    private double? ToleratedSampleTime(LinearLoop linear, StabilityMargins margins)
    {
        // Runs that graze a state limit would break it at any sample time.
        const double Clearance = 0.01;
        Trial[] sound = [.. trials.Where(trial => trial.Run.Succeeded && trial.Run.LimitExcess < -Clearance)];
        if (margins.SampleTime is null || sound.Length == 0)
        {
            return null;
        }

        int stride = Math.Max(1, sound.Length / SampleTimeStarts);
        return SampleTimeTolerance.Find(linear, margins, [.. sound.Where((_, k) => k % stride == 0)], cancellation);
    }

    private VerificationReport CompareWithOpenLoop()
    {
        // Each solve of a large problem holds a large matrix, and so they get a looser tolerance and few threads.
        const int MostAtOnce = 4;
        double? tolerance = plant.HasManyStates ? 1e-6 : null;

        double[][] states = [.. sampler.Uniform(options.ReferenceSolutions).Chunk(plant.N)];
        Start[] starts = [.. states.Select(state => new Start(plant, state))];
        OpenLoopSolution[] solutions = new OpenLoopSolution[starts.Length];
        foreach (int[] batch in Enumerable.Range(0, starts.Length).Chunk(Math.Min(Compute.Threads, MostAtOnce)))
        {
            Report("open loop", batch[0], starts.Length);
            Workers.For(batch.Length, plant.Problem.IsThreadSafe, k =>
                solutions[batch[k]] = OpenLoopSolver.Solve(plant.Problem, states[batch[k]], tolerance, cancellation));
        }

        int[] converged =
            [.. Enumerable.Range(0, starts.Length).Where(k => solutions[k].Status == OpenLoopStatus.Converged)];
        double[] values = [.. converged.Select(k => solutions[k].Value)];
        return report with
        {
            ReferenceSolutions = converged.Length,
            ReferenceError = ValueChecks.Error(controller, [.. converged.Select(k => starts[k])], values),
        };
    }
}
