using RkhsPi.Margins;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Support;
using RkhsPi.Trajectories;

namespace RkhsPi.Verification;

/// <summary>Gathers the evidence of one verification, phase by phase. <see cref="Verdict"/> judges it.</summary>
internal sealed class VerificationRun
{
    private const int SeedStream = 0x5EED_F00D;
    private const int RunsPerReport = 64;

    // Where the value checks pass, a few optimal trajectories confirm them. Else the verdict rests on up to this many.
    private const int ConfirmingStarts = 16;
    private const int DecidingStarts = 128;
    private const int ScaleStarts = 32;

    // Seconds of one core for trajectories on which the verdict rests. The estimate is deterministic.
    private const double DecidingSeconds = 10;

    // The search for failures makes all its runs if they take no more than so many seconds of one core. A value law
    // has its equation to vouch for it, and no number of runs covers very many states, so those get less.
    private const double SearchSeconds = 40;
    private const double CheapSearchSeconds = 2;

    // Otherwise it gets this share of that time.
    private const double PartialSearchShare = 0.25;

    private readonly Controller controller;
    private readonly VerificationOptions options;
    private readonly IProgress<SolveProgress>? progress;
    private readonly CancellationToken cancellation;
    private readonly PhaseClock clock = new();
    private readonly Controller running;
    private readonly ControlLaw law;
    private readonly LoopBuilder loops;
    private readonly Plant plant;
    private readonly DomainSampler sampler;
    private readonly TrialRunner runner;
    private readonly int seed;
    private VerificationReport report = VerificationReport.Empty;
    private Findings findings = new();
    private Plant[] extremes = [];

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
        SingleEmulator? single = options.SinglePrecision ? new(controller) : null;
        running = single?.Rounded ?? controller;
        law = single is null ? ControlLaw.Of(controller) : new(single.Input);
        loops = new(running, options.Conditions, options.Period);
        plant = loops.NominalPlant;
        seed = options.Seed ^ SeedStream;
        sampler = new(plant, seed);
        runner = new(loops, options.AccurateRuns(plant), cancellation);
    }

    private TrajectorySearch Search => field ??= new TrajectorySearch(controller.Plant);

    private FeasibilitySearch Feasibility => field ??= new(Search, ControlLaw.Of(controller), options.Seed, cancellation);

    private Verdict Verdict => new(controller, options, loops, report, findings);

    private Trial[] Trials => findings.Trials;

    public VerificationReport Run()
    {
        cancellation.ThrowIfCancellationRequested();
        findings = findings with { Model = VerificationCheck.Of("model", Periodicity.Fault(controller.Plant)) };
        report = clock.Time("residual", () => ValueChecks.Measure(controller, plant, sampler, options));
        report = clock.Time("closed loop", RunClosedLoop);
        if (findings.Stability!.Outcome == CheckOutcome.Passed)
        {
            report = clock.Time("optimal", CompareWithOptimal);
        }

        if (!Verdict.Decide().Checks.Any(check => check.Outcome == CheckOutcome.Failed))
        {
            report = clock.Time("search", SearchForFailures);
        }

        if (options.ReferenceSolutions > 0)
        {
            report = clock.Time("open loop", CompareWithOpenLoop);
        }

        report = clock.Time("margins", MeasureMargins);

        return Verdict.Decide() with { PhaseTimes = clock.Times };
    }

    /// <summary>The verdict on the evidence so far, after a cancellation.</summary>
    public VerificationReport Interrupted(string reason)
    {
        findings = findings with { Interruption = reason };
        return Verdict.Decide() with { PhaseTimes = clock.Times };
    }

    private void Report(string phase, int step, int steps)
    {
        progress?.Report(new(phase, step, steps, controller.Method == SolverMethod.Value ? report.HjbResidual : double.NaN));
        cancellation.ThrowIfCancellationRequested();
    }

    private VerificationReport WithTrials(IEnumerable<Trial> trials)
    {
        findings = findings with { Trials = [.. trials] };
        return RunStatistics.Add(report, controller, Trials);
    }

    private VerificationReport RunClosedLoop()
    {
        int runs = options.AccurateRuns(plant);
        TrialStarts starts = TrialStarts.Draw(loops, sampler, runs, seed);
        List<Trial> trials = [];
        foreach (Start[] batch in starts.All.Chunk(RunsPerReport))
        {
            Report("closed loop", trials.Count, runs);
            trials.AddRange(runner.Try(batch, Origin.Sampled));
        }

        for (int k = runs - starts.UniformCount; k < runs; k++)
        {
            trials[k] = trials[k] with { Origin = Origin.Uniform };
        }

        extremes = starts.Extremes;
        trials.AddRange(runner.Try([.. runner.Suspects(extremes[0])], Origin.NearSetpoint));
        trials.AddRange(runner.Try(FailedBefore(), Origin.FailedBefore));

        IEnumerable<Plant> plants = extremes.Concat(starts.All.Select(start => start.Plant)).Distinct();
        SetpointCheck setpoint = new(loops, cancellation);
        string? failure = setpoint.Failure([.. plants.Select(each => runner.At(each).Linear)], seed);
        VerificationCheck rounding = RoundingCheck.Of(controller, options.SinglePrecision, extremes);
        bool needsSearch = failure is null && trials.Any(trial => !trial.Run.Succeeded);
        Trial[] classified = needsSearch ? Feasibility.Classify([.. trials]) : [.. trials];
        findings = findings with { Stability = VerificationCheck.Of("stability", failure), Rounding = rounding };
        return WithTrials(classified) with { LocallyStable = setpoint.IsStable };
    }

    private Start[] FailedBefore()
    {
        double[][] rows = options.FailedStarts ?? controller.Record?.FailedStarts ?? [];
        return [.. rows.Select(row => new Start(loops.PlantAt(row[plant.N..]), row[..plant.N]))];
    }

    private VerificationReport CompareWithOptimal()
    {
        if (loops.ChangesPlant)
        {
            return report;
        }

        SearchPlan plan = SearchPlan.ForVerifying(controller, options.Seed);
        OptimalComparison comparison = new(Search, plan, (done, count) => Report("optimal", done, count), cancellation);
        bool decides = controller.Method == SolverMethod.Policy || Verdict.ValueFailures().Any();
        int decidingStarts = Math.Clamp(Trials.Count(trial => trial.IsUniform), Packs.Lanes, DecidingStarts);
        int deciding = comparison.Affordable(Math.Min(decidingStarts, report.Runs / 2), DecidingSeconds);
        int confirming = comparison.Affordable(Math.Min(ConfirmingStarts, report.Runs / 2), options.ConfirmingSeconds);

        // The last sampled starts are the uniform ones, and no fit has seen those.
        int[] succeeded = [.. Enumerable.Range(0, report.Runs).Where(k => Trials[k].Run.Succeeded)];
        Trial[] compared = decides ? [] : comparison.Compare(Trials, [.. succeeded.TakeLast(confirming)]);

        // One start with a cheaper route rules the total of so few, and says little of how many there are.
        static double Ratio(Trial trial) => RunStatistics.CostRatio([trial], each => each.LeastCost)!.Value;
        bool hasCheaperRoute = deciding > confirming && compared.Any(trial => Ratio(trial) > 1 + options.AcceptableLoss);
        if (decides || hasCheaperRoute)
        {
            Trial[] more = comparison.Compare(Trials, [.. succeeded.TakeLast(deciding)]);
            compared = more.Length > 0 ? more : compared;
        }

        Trial[] atScales = decides ? CompareOnEveryScale(comparison, Math.Min(deciding, ScaleStarts)) : [];
        Trial? worst = compared.Concat(atScales).MaxBy(Ratio);
        double? nearRatio = atScales.Average(trial => (double?)Ratio(trial));
        findings = findings with { HasComparedCosts = true, NearCostRatio = nearRatio };
        return WithTrials(Trials) with
        {
            OptimalRuns = compared.Length,
            CostRatioToOptimal = RunStatistics.CostRatio(compared, trial => trial.LeastCost),
            WorstCostRatio = worst is null ? null : Ratio(worst),
            WorstStart = worst?.Start.Numbers ?? [],
        };
    }

    // A total says nothing of small moves, which cost a thousandth of the largest.
    private Trial[] CompareOnEveryScale(OptimalComparison comparison, int count)
    {
        Start[] starts = new StartSampler(plant, seed + 1, loops.PlantAt).EveryScale(count);
        Trial[] trials = Feasibility.Classify(runner.Try(starts, Origin.NearSetpoint));
        Trial[] compared = comparison.Compare(trials, [.. Enumerable.Range(0, count).Where(k => trials[k].Run.Succeeded)]);
        findings = findings with { Trials = [.. Trials, .. trials] };
        return compared;
    }

    private VerificationReport SearchForFailures()
    {
        int wanted = options.Runs ?? VerificationOptions.StandardRuns;
        int runs = wanted - report.Runs;
        if (runs > 0 && Trials.Any(trial => trial.Run.Succeeded))
        {
            QuickRunner quick = QuickRunnerOf(runner);
            bool restsOnRuns = controller.Method == SolverMethod.Policy && !plant.HasManyStates;
            double seconds = restsOnRuns ? SearchSeconds : CheapSearchSeconds;
            bool isAffordable = options.Runs is not null || runs * quick.SecondsPerRun <= seconds;
            runs = isAffordable ? runs : (int)(PartialSearchShare * seconds / quick.SecondsPerRun);
            Falsifier falsifier = new(quick, runner, Feasibility, seed);
            try
            {
                falsifier.Run(runs, Trials, done => Report("search", done, runs));
            }
            finally
            {
                // After a cancellation these are the best evidence that there is.
                report = WithTrials([.. Trials, .. falsifier.Trials]);
            }
        }

        findings = findings with { WantedRuns = wanted };
        return report;
    }

    private QuickRunner QuickRunnerOf(TrialRunner accurate)
    {
        LoopRun[] known = [.. Trials.Where(trial => trial.HasLqrRun && trial.Run.Succeeded).Select(trial => trial.Run)];
        return QuickRunner.For(Search.Batched, controller, law, accurate, known, cancellation);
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
        if (worst.SampleTime is not double unstablePeriod || findings.Stability!.Outcome != CheckOutcome.Passed)
        {
            return report with { Margins = worst };
        }

        QuickRunner RunnerAt(double period) =>
            QuickRunnerOf(new TrialRunner(new(running, options.Conditions, period), LoopRunner.LargeBatch, cancellation));
        double? tolerated = new SampleTimeTolerance(RunnerAt, Trials).Find(loopsAtExtremes[0], unstablePeriod, cancellation);
        return report with { Margins = worst, ToleratedSampleTime = tolerated };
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
