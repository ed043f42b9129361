using RkhsPi.Fitting;
using RkhsPi.Simulations;
using RkhsPi.Trajectories;

namespace RkhsPi.PolicyFit;

/// <summary>Why the rounds of a policy fit ended.</summary>
internal enum PolicyStop
{
    /// <summary>The law's cost came near enough to the least.</summary>
    CostReached,

    /// <summary>The rounds ran out first.</summary>
    EffortSpent,

    /// <summary>Much of the domain has no way home, so no law can pass.</summary>
    Hopeless,
}

/// <summary>
/// Fits a law to optimal trajectories, in rounds. Each round trains with more centers, examines the law, and gathers
/// new samples where it went wrong. Rounds grow in effort, so an easy plant ends early with few centers. Effort is
/// counted and not timed, so one seed gives one result.
/// </summary>
internal sealed class PolicyFitter(SynthesisContext context, TrajectorySearch search)
{
    /// <summary>A plant with more states than this gets more effort.</summary>
    public const int SmallPlant = 4;

    // The fit stops once the law costs this share more than optimal trajectories, which are themselves about that good.
    private const double GoodEnough = 0.003;

    // It also stops a little above that, once a round gains less than this share of the cost.
    private const double NearlyGoodEnough = 0.007;
    private const double SmallGain = 0.0015;

    // Either way, no more than this share of the runs may graze a state limit. Failures are ten times rarer still.
    private const double RareGrazing = 0.002;

    // Seconds of one core for the first round of a small plant, and how much more a larger plant gets.
    private const double FirstSeconds = 0.5;
    private const double LargePlantFactor = 2.5;
    private const double EffortGrowth = 1.45;

    // The rest of a round goes to new samples.
    private const double TrainingShare = 0.5;

    // A law that still fails, or costs nearly too much, gets some more rounds of the last size.
    private const int Rounds = 7;
    private const int ExtraRounds = 4;

    // A round solves dozens of starts however dear they are, so the search has a limit, in seconds of one core.
    private const double MostSearchSeconds = 60;

    private const int FirstCenters = 32;
    private const double CenterGrowth = 1.5;
    private const int DefaultCenters = 256;

    // The hot loop takes centers in runs of so many.
    private const int CenterMultiple = 16;

    // Later rounds refine, and so take shorter steps.
    private const double PaceDecay = 0.88;

    // The optimizer itself misses a few starts in a hundred, and more before a law guides it. So a domain is
    // hopeless only if more than that is still unsaved after some rounds.
    private const double HopelessShare = 0.08;
    private const int RoundsOfHope = 3;

    private TrainingData data = null!;
    private Examiner examiner = null!;
    private Student? student;
    private Start[] troubles = [];
    private Lesson lesson = new(double.PositiveInfinity, 0, 0);
    private double lastUnsavedShare;
    private int round;

    /// <summary>The best law so far, or null before there is any. It may be asked for after a cancellation.</summary>
    public Controller? Best() => student?.Finish();

    public int MostCenters => context.Options.MaxCenters ?? DefaultCenters;

    /// <summary>The best law's known failures among the starts that each round is examined on.</summary>
    public Failure[] Failures => student is null ? [] : examiner.KnownFailures(student.Best.Runs);

    public int ExaminedStarts => examiner.StartCount;

    private double SizeFactor => context.Plant.N > SmallPlant ? LargePlantFactor : 1;

    private double RoundSeconds => FirstSeconds * SizeFactor * Math.Pow(EffortGrowth, Math.Min(round, Rounds - 1));

    // Half of what the verification accepts leaves room for its other starts.
    private bool IsSound =>
        Failures.All(failure => failure.IsMarginal) && lesson.Loss < context.Options.AcceptableLoss / 2;

    private bool IsEffortSpent
    {
        get
        {
            if (search.Effort / TrajectorySearch.EffortPerSecond > MostSearchSeconds * SizeFactor)
            {
                return true;
            }

            return round >= (IsSound ? Rounds : Rounds + ExtraRounds);
        }
    }

    private bool IsHopeless
    {
        get
        {
            // With state limits, starts that cannot keep them are simply left out.
            if (context.Plant.Limits.Any || round < RoundsOfHope)
            {
                return false;
            }

            bool isFallingFast = lesson.UnsavedShare < lastUnsavedShare / 2;
            return lesson.UnsavedShare > HopelessShare && !isFallingFast;
        }
    }

    private bool IsGoodEnough
    {
        get
        {
            if (!student!.IsLatestBest || troubles.Length > 0 || lesson.GrazingShare > RareGrazing)
            {
                return false;
            }

            return lesson.Loss < GoodEnough || (lesson.Loss < NearlyGoodEnough && student.LatestGain < SmallGain);
        }
    }

    public PolicyStop Run()
    {
        data = new TrainingData(context, search, RoundSeconds);
        examiner = new Examiner(context, data);
        student = new Student(context, data, examiner, MostCenters);
        if (data.Blocks.BlockCount == 0)
        {
            return PolicyStop.Hopeless;
        }

        if (IsLqrEnough())
        {
            return PolicyStop.CostReached;
        }

        while (true)
        {
            Train();
            if (IsEffortSpent)
            {
                return PolicyStop.EffortSpent;
            }

            Learn([]);
            if (IsHopeless)
            {
                return PolicyStop.Hopeless;
            }

            if (IsGoodEnough)
            {
                return PolicyStop.CostReached;
            }
        }
    }

    /// <summary>
    /// One more round, for starts from which the verification saw the law fail. Returns whether it gave a better law.
    /// </summary>
    public bool Mend(Start[] failed)
    {
        Learn(failed);
        Train();
        return student!.IsLatestBest;
    }

    private bool IsLqrEnough() =>
        student!.Latest.All(run => run.Succeeds) && Lesson.From(data.Pair(student.Law, data.First)).Loss < GoodEnough;

    private void Train()
    {
        double wanted = CenterMultiple * Math.Ceiling(FirstCenters * Math.Pow(CenterGrowth, round) / CenterMultiple);
        int centers = (int)Math.Min(wanted, MostCenters);
        student!.Train(centers, RoundSeconds * TrainingShare, Math.Pow(PaceDecay, round));
        troubles = examiner.Troubles(student.Law, student.Latest);
        round++;
    }

    private void Learn(Start[] failed)
    {
        lastUnsavedShare = lesson.UnsavedShare;
        lesson = data.Learn(student!.Law, [.. failed, .. troubles], RoundSeconds * (1 - TrainingShare));
    }
}
