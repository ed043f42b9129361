using RkhsPi.Fitting;
using RkhsPi.Problems;
using RkhsPi.Verification;

namespace RkhsPi.ValueFit;

/// <summary>
/// Fits a value function with no tuning by the user: it finds a stabilizing start, and then runs rounds with a doubling
/// budget of centers until the residual reaches the tolerance or the budget is spent. <see cref="KernelSearch"/>
/// chooses each round's kernel, and <see cref="FitJudge"/> says whether its result replaces the best so far. The stages
/// are <see cref="LookFirst"/>, <see cref="Stabilize"/>, <see cref="Refine"/> and <see cref="Finish"/>. Each runs those
/// before it if they have not run. After a cancellation, only the properties may be used.
/// </summary>
internal sealed class ValueFitter
{
    // The first round gets budget / FirstRoundParts centers.
    private const int FirstRoundParts = 8;

    // A fit is doubtful above this share of the verification's bound, since the verification uses other states.
    private const double DoubtfulShare = 0.7;

    // A rough v, as under friction, needs more centers: each rescue doubles them, up to what still solves in a minute.
    private const int MaxRescueRounds = 2;
    private const int MostRescueCenters = 2400;

    // Beyond this many centers, a search of the shape costs more than it gains.
    private const int ExpensiveBudget = 1000;

    // Degree 2 may not be LQR at the set-point, so it replaces the finished fit only below this share of its value error.
    private const double ValueErrorRatioForDegreeTwo = 0.7;

    private readonly SynthesisContext context;
    private readonly Plant plant;
    private readonly SolverOptions options;
    private readonly KernelSearch search;
    private readonly TrainingSet training;
    private readonly FitJudge judge;
    private readonly RoundRunner rounds;
    private readonly CostAnchor anchor;
    private readonly List<string> notes = [];

    // The rounds after the first. Each gets budget / Parts centers.
    // The second wide search takes a tenth of the time, and halved cart-pole's error, which is within the seeds' scatter.
    // Without the round at half the budget, van-der-pol-wide's error grows 12-fold.
    private readonly Queue<(int Parts, SearchWidth Width)> plannedRounds =
        new([(4, SearchWidth.Wide), (2, SearchWidth.Narrow), (1, SearchWidth.Final)]);

    private Fit? lqr;
    private UntriedRound? untried;
    private bool needsSmallerDomain;
    private bool trustsChecks = true;

    public ValueFitter(SynthesisContext context)
    {
        this.context = context;
        plant = context.Plant;
        options = context.Options;
        search = new KernelSearch(context);
        training = context.Clock.Time("model", () => new TrainingSet(context, context.MaxCenters, extent: 1));
        judge = new FitJudge(context, training);
        rounds = new RoundRunner(context, search, training, judge);
        anchor = new CostAnchor(context, training, judge);
        Budget = context.MaxCenters;
        Best = new Fit(judge.ControllerOf(search.EmptyForm), [], LostShare: 0, Mismatch: double.PositiveInfinity);
    }

    /// <summary>The best fit so far. At first it is LQR's value function, which has not been run.</summary>
    public Fit Best { get; private set; }

    /// <summary>The most centers that a round was allowed.</summary>
    public int Budget { get; private set; }

    /// <summary>What was done beyond the usual course, and why.</summary>
    public IReadOnlyList<string> Notes
    {
        get
        {
            string bounds = options.EnforceBounds == false ? "" : " and kept within the bounds";
            string damped = $"A plain policy iteration went wrong, so its steps were damped{bounds}.";
            return Best.Rounds.Any(round => round.Damped) ? [.. notes, damped] : notes;
        }
    }

    /// <summary>The share of the domain's size on which a controller was found, if that fell short of the whole.</summary>
    public double? SolvedExtent { get; private set; }

    private double Residual => judge.Residual(Best.Function).Rms;

    private double DoubtfulResidual => DoubtfulShare * options.AcceptableResidual;

    private bool HasConverged => trustsChecks && Best.LostShare == 0 && Residual <= options.Tolerance;

    private bool MissesSetpoint => ResidualAt(training.Near) > DoubtfulResidual;

    private bool IsDoubtful => Best.LostShare > 0
        || Best.Mismatch > DoubtfulResidual
        || ResidualAt(training.Uniform) > DoubtfulResidual
        || MissesSetpoint;

    /// <summary>
    /// The cheap stage: LQR's runs, and one small round if they all arrive or a first policy is given. A round from LQR
    /// gives only its residual so far.
    /// </summary>
    public FitQuality LookFirst()
    {
        if (lqr is null)
        {
            lqr = TryLqr();
            needsSmallerDomain = !HasConverged && !StartFromGivenPolicy(lqr) && !StartFromLqr(lqr);
        }

        return untried is null ? Quality(lqr) : Quality(lqr) with { Residual = Math.Min(Residual, judge.Residual(untried.Function).Rms) };
    }

    /// <summary>Tries the first round's law. If there was no stabilizing start, solves on a smaller domain and grows it.</summary>
    public FitQuality Stabilize()
    {
        LookFirst();
        if (untried is not null)
        {
            Best = judge.Better(Best, rounds.Finish(untried));
            untried = null;
        }

        if (needsSmallerDomain)
        {
            needsSmallerDomain = false;
            GrowDomain(lqr!);
        }

        return Quality(lqr!);
    }

    /// <summary>Runs the next of the planned rounds, if any is left and needed.</summary>
    public FitQuality Refine()
    {
        Stabilize();
        if (plannedRounds.TryDequeue(out (int Parts, SearchWidth Width) round))
        {
            Improve(context.Budget(round.Parts), round.Width);
        }

        return Quality(lqr!);
    }

    /// <summary>Runs the remaining rounds, and returns why they ended.</summary>
    public StopReason Finish()
    {
        Stabilize();
        while (!HasConverged && plannedRounds.Count > 0)
        {
            Refine();
        }

        RescueIfDoubtful();
        TryDegreeTwo();
        Best = anchor.Anchor(Best);
        if (HasConverged)
        {
            return StopReason.ToleranceReached;
        }

        return Best.CenterCount >= Budget ? StopReason.BudgetSpent : StopReason.NoMoreGain;
    }

    /// <summary>
    /// Goes on after <see cref="StopReason.ToleranceReached"/>, for a caller whose own states show a residual above the
    /// tolerance. The check states have then missed something, so they no longer stop the fitting.
    /// </summary>
    public StopReason FinishBeyondTolerance()
    {
        trustsChecks = false;
        return Finish();
    }

    private FitQuality Quality(Fit lqr) => new(Residual, Best.LostShare, Best.Mismatch, lqr.LostShare, HasConverged);

    private double ResidualAt(double[] states) => HjbSample.Under(plant, states, Best.Function).RmsResidual;

    private Fit TryLqr()
    {
        Best = judge.TryUnder(plant.Linear.Law.Input, search.EmptyForm, []);
        search.Span(Best.Controller.Region);
        if (Residual <= options.Tolerance)
        {
            // LQR's value function is exact, but its optimal input may differ from LQR's through g(x).
            Best = judge.Try(Best.Function, []);
        }

        return Best;
    }

    private bool StartFromGivenPolicy(Fit lqr)
    {
        if (options.InitialPolicy is not { } policy)
        {
            return false;
        }

        void Clipped(ReadOnlySpan<double> state, Span<double> input)
        {
            input.Clear();
            policy(state, input);
            plant.Law.Clip(input);
        }

        judge.TryUnder(Clipped, lqr.Function, []);
        Fit fit = rounds.Run(lqr, context.Budget(FirstRoundParts), SearchWidth.Wide, policy);
        bool losesFarFewer = fit.LostShare <= lqr.LostShare / 2;
        if (losesFarFewer && judge.Residual(fit.Function).Score < judge.Residual(lqr.Function).Score)
        {
            Best = fit;
            return true;
        }

        notes.Add("The given first policy led to no stabilizing controller, so the solve started again from LQR.");
        return false;
    }

    private bool StartFromLqr(Fit lqr)
    {
        if (lqr.LostShare > 0)
        {
            return false;
        }

        untried = rounds.Begin(Best, context.Budget(FirstRoundParts), SearchWidth.Wide);
        return true;
    }

    private void GrowDomain(Fit lqr)
    {
        DomainContinuation continuation = new(context, search);
        (Fit grown, double extent) = continuation.Grow(lqr);
        training.CoverScalesFrom(continuation.InnerExtent);
        string cause = Invariant($"LQR fails in {100 * lqr.LostShare:F0}% of the runs");
        notes.Add($"{cause}, so the solve began on a smaller domain and grew it.");
        SolvedExtent = extent < 1 ? extent : null;

        // The first runs find the paths that the controller's region must cover, and the second judge the controller.
        judge.TryUnder(DomainContinuation.Unbounded(plant, grown.Function), grown.Function, grown.Rounds);
        Best = judge.Try(grown.Function, grown.Rounds);
    }

    private void Improve(int budget, SearchWidth width)
    {
        if (!HasConverged)
        {
            RunCosts costs = width == SearchWidth.Final ? anchor.CostsForRound(Best, budget) : RunCosts.None;
            Best = judge.Better(Best, rounds.Run(Best, budget, width, costs: costs));
        }
    }

    private void RescueIfDoubtful()
    {
        for (int round = 0; round < MaxRescueRounds && IsDoubtful; round++)
        {
            // More centers do not bring back runs from where no stabilizing policy was found.
            if (Best.LostShare > 0 && SolvedExtent is not null)
            {
                return;
            }

            // A sharp feature at the set-point, such as friction, falls between the usual states.
            if (MissesSetpoint)
            {
                training.CoverSetpoint();
            }

            if (options.MaxCenters is null && Budget < MostRescueCenters)
            {
                Budget = Math.Min(2 * Budget, MostRescueCenters);
            }

            Improve(Budget, Budget > ExpensiveBudget ? SearchWidth.Final : SearchWidth.Narrow);
        }
    }

    // With fewer centers than cubic terms, correcting the quadratic part can improve v, though not the residual.
    private void TryDegreeTwo()
    {
        int cubicTerms = plant.N * (plant.N + 1) * (plant.N + 2) / 6;
        bool mayGain = options.Degree is null && Best.Controller.Kernel.Degree == 3 && cubicTerms > Budget;
        if (mayGain && Best.IsSound && !HasConverged)
        {
            search.UseDegree(2);
            Best = anchor.NearerToRuns(Best, rounds.Run(Best, Budget, SearchWidth.Final), ValueErrorRatioForDegreeTwo);
        }
    }
}
