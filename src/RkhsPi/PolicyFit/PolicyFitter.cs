using RkhsPi.Fitting;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Support;
using RkhsPi.Trajectories;

namespace RkhsPi.PolicyFit;

/// <summary>Why the rounds of a policy fit ended.</summary>
internal enum PolicyStop
{
    /// <summary>The law's cost came near enough to the least.</summary>
    CostReached,

    /// <summary>The rounds ran out first.</summary>
    EffortSpent,

    /// <summary>From much of the domain no feasible trajectory was found, so no law can pass.</summary>
    Infeasible,
}

/// <summary>
/// Trains a policy law on optimal trajectories, in rounds. In each, <see cref="Trainer"/> adds centers and lowers the
/// loss, <see cref="ValidationSet"/> scores the law, and <see cref="TrainingData"/> adds samples where it went wrong.
/// Rounds grow in effort, so an easy plant ends early. Effort is counted and not timed, so one seed gives one result.
/// Afterward, whatever the verification finds goes to <see cref="Trainer.Retrain"/>.
/// </summary>
internal sealed class PolicyFitter(SynthesisContext solve, TrajectorySearch search)
{
    // The fit stops once the law costs this share more than optimal trajectories, which are themselves about that good.
    private const double GoodEnough = 0.003;

    // A total hides small moves. So LQR is not enough if one on any scale costs this many times the least.
    private const double PoorMove = 1.05;

    // The first rounds are cheap, so they go on to this. It grows with their effort.
    private const double FirstGoodEnough = 0.001;

    // It also stops a little above that, once a round gains less than this share of the cost.
    private const double NearlyGoodEnough = 0.007;
    private const double SmallGain = 0.0015;

    // Either way, no more than this share of the runs may graze a state limit. Failures are ten times rarer still.
    private const double RareGrazing = 0.002;

    // So many of each round's failures on the edge of the limits join the validation set, which would never meet one.
    private const int EdgeFailuresKept = 32;

    // Seconds of one core for the first round of a small plant.
    private const double FirstSeconds = 0.35;
    private const double EffortGrowth = 1.45;

    // The rest of a round goes to new samples.
    private const double TrainingShare = 0.35;

    // A law that still fails, or costs nearly too much, gets some more rounds of the last size.
    private const int Rounds = 7;
    private const int ExtraRounds = 4;

    // An LQR law that is nearly good enough stays, once so many fits have not beaten it.
    private const int RoundsAgainstLqr = 3;

    // A round solves dozens of starts however expensive they are, so the search has a limit, in seconds of one core.
    private const double MostSearchSeconds = 60;

    private const int FirstCenters = 32;
    private const double CenterGrowth = 1.5;
    private const int DefaultCenters = 256;

    // Later rounds refine, and so take shorter steps.
    private const double PaceDecay = 0.88;

    // The optimizer itself misses a few starts in a hundred, and more before a law guides it. So the fit gives up
    // only if this share of the starts still has no feasible trajectory after some rounds.
    private const double MostInfeasibleShare = 0.08;
    private const int RoundsBeforeGivingUp = 3;

    private TrainingData data = null!;
    private ValidationSet validation = null!;
    private Trainer trainer = null!;
    private Start[] failedStarts = [];
    private RoundStatistics statistics = new(double.PositiveInfinity, 0, 0);
    private double lastInfeasibleShare;
    private double lqrLoss;
    private int round;

    /// <summary>What holds the best law so far, or null before there is any. It may be asked after a cancellation.</summary>
    public Trainer? Trainer => trainer;

    /// <summary>How the latest law does in the fit's own runs, or null before the first round has ended.</summary>
    public string? Standing { get; private set; }

    public int MostCenters => solve.Options.MaxCenters ?? DefaultCenters;

    private double SizeFactor => EffortFactor(solve.Plant);

    private double RoundSeconds => FirstSeconds * SizeFactor * Math.Pow(EffortGrowth, Math.Min(round, Rounds - 1));

    // Half of what the verification accepts leaves room for its other starts.
    private bool IsSound =>
        validation.FeasibleFailures(trainer.Best.Runs).Length == 0
        && statistics.EdgeFailures.Length == 0
        && statistics.Loss < solve.Options.AcceptableLoss / 2;

    private bool IsEffortSpent
    {
        get
        {
            if (search.Effort / BatchedPlant.EffortPerSecond > MostSearchSeconds * SizeFactor)
            {
                return true;
            }

            return round >= (IsSound ? Rounds : Rounds + ExtraRounds);
        }
    }

    private bool IsDomainInfeasible
    {
        get
        {
            // With state limits, starts that cannot keep them are simply left out.
            if (solve.Plant.Limits.Any || round < RoundsBeforeGivingUp)
            {
                return false;
            }

            bool isFallingFast = statistics.InfeasibleShare < lastInfeasibleShare / 2;
            return statistics.InfeasibleShare > MostInfeasibleShare && !isFallingFast;
        }
    }

    /// <summary>A plant with more than four states needs more samples, and so gets more effort.</summary>
    public static double EffortFactor(Plant plant) => plant.N > 4 ? 2.5 : 1;

    public PolicyStop Run()
    {
        ProgressRelay progress = new(solve.Progress, at => at with { Detail = Standing });
        SynthesisContext context = solve with { Progress = progress };
        data = new TrainingData(context, search, RoundSeconds);
        validation = new ValidationSet(context, data);
        trainer = new Trainer(context, data, validation, MostCenters);
        if (data.Blocks.BlockCount == 0)
        {
            return PolicyStop.Infeasible;
        }

        lqrLoss = RoundStatistics.From(data.Pair(trainer.Law, data.First)).Loss;
        trainer.IsLqrPoor = lqrLoss < NearlyGoodEnough && HasPoorMove(trainer.Law);
        if (IsLqrEnough())
        {
            return PolicyStop.CostReached;
        }

        while (true)
        {
            Train();
            if (IsEffortSpent || IsLqrUnbeaten())
            {
                return PolicyStop.EffortSpent;
            }

            Aggregate();
            if (IsDomainInfeasible)
            {
                return PolicyStop.Infeasible;
            }

            if (IsGoodEnough(statistics))
            {
                return PolicyStop.CostReached;
            }
        }
    }

    private bool IsGoodEnough(RoundStatistics latest)
    {
        // The statistics are the latest law's. They hold for an earlier fit that beats it, but LQR can beat it by
        // ignoring a margin, and still be poor on small moves.
        bool holdsForBest = trainer.Best.Expansion.CenterCount > 0;
        bool fails = failedStarts.Length > 0 || latest.EdgeFailures.Length > 0;
        if (!holdsForBest || fails || latest.GrazingShare > RareGrazing)
        {
            return false;
        }

        // The first gain is over LQR, which may succeed only where it is optimal. Missed routes make a gain mostly luck.
        bool hasStalled = round > 1 && trainer.LatestGain < SmallGain && !latest.MissesRoutes;
        double goal = Math.Min(FirstGoodEnough * Math.Pow(EffortGrowth, round - 1), GoodEnough);
        return latest.Loss < goal || (latest.Loss < NearlyGoodEnough && hasStalled);
    }

    private bool HasPoorMove(ControlLaw law) => data.Pair(law, data.OnEveryScale()).Any(pair => pair.CostsMoreThan(PoorMove));

    private bool IsLqrEnough()
    {
        if (!(lqrLoss < GoodEnough) || trainer.IsLqrPoor)
        {
            return false;
        }

        // No law succeeds from a start that cannot keep the limits.
        bool mayBeBlocked = solve.Plant.Limits.Any && trainer.Latest.All(run => run.Arrived || !run.KeepsLimits);
        return trainer.Latest.All(run => run.Succeeded) || (mayBeBlocked && validation.Examine(trainer.Law, trainer.Latest) is []);
    }

    private bool IsLqrUnbeaten() =>
        round >= RoundsAgainstLqr
        && trainer.Best.Expansion.CenterCount == 0
        && lqrLoss < NearlyGoodEnough
        && validation.Examine(trainer.Law, trainer.Best.Runs) is [];

    private void Train()
    {
        const int Multiple = Trainer.CenterMultiple;
        double wanted = Multiple * Math.Ceiling(FirstCenters * Math.Pow(CenterGrowth, round) / Multiple);
        int centers = (int)Math.Min(wanted, MostCenters);
        trainer.Train(centers, RoundSeconds * TrainingShare, Math.Pow(PaceDecay, round));
        failedStarts = trainer.Mend(validation.Examine(trainer.Law, trainer.Latest));
        round++;
        UpdateStanding();
    }

    private void UpdateStanding()
    {
        string cost = double.IsFinite(statistics.Loss) ? Invariant($", cost ratio {1 + statistics.Loss:F3}") : "";
        int failures = validation.FeasibleFailures(trainer.Latest).Length;
        Standing = Invariant($"round {round}{cost}, {failures} of {validation.StartCount} runs fail");
    }

    private void Aggregate()
    {
        lastInfeasibleShare = statistics.InfeasibleShare;
        Start[] weakStarts = [.. failedStarts, .. validation.NearSingularity(trainer.Latest)];
        statistics = data.Aggregate(trainer.Law, weakStarts, RoundSeconds * (1 - TrainingShare), isGoodEnough: IsGoodEnough);
        if (statistics.EdgeFailures.Length > 0)
        {
            trainer.AlsoValidateOn([.. statistics.EdgeFailures.Take(EdgeFailuresKept)]);
        }

        UpdateStanding();
    }
}
