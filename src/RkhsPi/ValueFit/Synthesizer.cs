using RkhsPi.Analysis;

namespace RkhsPi.ValueFit;

/// <summary>Automatic synthesis: finds a stabilizing start, and then runs rounds with a growing budget of centers.</summary>
internal sealed class Synthesizer
{
    private readonly SynthesisContext context;
    private readonly KernelSearch search;
    private readonly TrainingSet training;
    private readonly RoundRunner runner;

    public Synthesizer(SynthesisContext context)
    {
        (this.context, search, Budget) = (context, new(context.Plant, context.Options), context.MaxCenters);
        training = context.Clock.Time("model", () => new TrainingSet(context.Plant, context.Options, context.MaxCenters, 1));
        runner = new(context, search, training);
        Best = runner.Try(search.EmptyForm, [], context.Plant.Linear.Law.Input);
        search.Span(Best.Controller.Region);
    }

    public Fit Best { get; private set; }

    /// <summary>The most centers that a round was allowed.</summary>
    public int Budget { get; private set; }

    public List<string> Notes { get; } = [];

    /// <summary>The share of the domain's size on which a controller was found, if that fell short of the whole.</summary>
    public double? SolvedExtent { get; private set; }

    private bool IsConverged => Best.Lost == 0 && runner.Residual(Best.Function).Rms <= context.Options.Tolerance;

    private double DoubtfulResidual => 0.7 * context.Options.AcceptableResidual;

    private bool MissesSetpoint => HjbSample.Under(context.Plant, training.Near, Best.Function).RmsResidual > DoubtfulResidual;

    private bool IsDoubtful => Best.Lost > 0 || MissesSetpoint || Math.Max(Best.Mismatch, runner.Residual(Best.Function).Rms) > DoubtfulResidual;

    /// <summary>Runs the rounds, and returns why they ended.</summary>
    public SolveStatus Run()
    {
        if (runner.Residual(Best.Function).Rms <= context.Options.Tolerance)
        {
            // LQR's value function is exact, but its optimal input may differ from LQR's through g(x).
            Best = runner.Try(Best.Function, []);
        }

        if (!IsConverged)
        {
            Start();
        }

        Improve(context.Budget(4), SearchWidth.Wide);
        Improve(context.Budget(2), SearchWidth.Narrow);
        Improve(Budget, SearchWidth.Final);

        // A controller that is about to fail its verification gets two more rounds, with more centers unless the user set the budget.
        for (int round = 0; round < 2 && IsDoubtful && !(Best.Lost > 0 && SolvedExtent is not null); round++)
        {
            if (MissesSetpoint)
            {
                training.CoverSetpoint();
            }

            Budget = context.Options.MaxCenters ?? Math.Min(2 * Budget, Math.Max(Budget, 2400));
            Improve(Budget, Budget > 1000 ? SearchWidth.Final : SearchWidth.Narrow);
        }

        // With too few centers to span even the cubic terms, correcting the quadratic part can serve the values better,
        // though the residual does not show it.
        int n = context.Plant.N;
        if (!IsConverged && Best.IsSound && Best.Controller.Kernel.Degree == 3 && context.Options.Degree is null && n * (n + 1) * (n + 2) / 6 > Budget)
        {
            search.UseDegree(2);
            Best = runner.NearerToRuns(Best, runner.Run(Best, null, Budget, SearchWidth.Final), 0.7);
        }

        // Below this mismatch, the runs' own integration error would do more harm than their costs do good.
        if (Best is { Lost: 0, Rounds.Length: > 0, Mismatch: > 5e-5 } && context.Options.FollowTrajectories)
        {
            Best = runner.Anchor(Best);
        }

        if (Best.Rounds.Any(round => round.Damped))
        {
            Notes.Add("A plain policy iteration went wrong, so its steps were damped" + (context.Options.EnforceBounds == false ? "." : " and kept within the bounds."));
        }

        return IsConverged ? SolveStatus.Converged : Best.Controller.CenterCount >= Budget ? SolveStatus.BudgetReached : SolveStatus.AccuracyLimit;
    }

    private void Improve(int budget, SearchWidth width) => Best = IsConverged ? Best : runner.Better(Best, runner.Run(Best, null, budget, width));

    private void Start()
    {
        Fit lqr = Best;
        if (context.Options.InitialPolicy is { } policy)
        {
            runner.Try(lqr.Function, [], (state, input) =>
            {
                input.Clear();
                policy(state, input);
                context.Plant.Law.Clip(input);
            });
            Best = runner.Run(lqr, policy, context.Budget(8), SearchWidth.Wide);
            if (Best.Lost <= lqr.Lost / 2 && runner.Residual(Best.Function).Mean < runner.Residual(lqr.Function).Mean)
            {
                return;
            }

            Notes.Add("The given first policy led to no stabilizing controller, so the solve started again from LQR.");
        }

        if (lqr.Lost == 0)
        {
            Best = runner.Better(lqr, runner.Run(lqr, null, context.Budget(8), SearchWidth.Wide));
            return;
        }

        (Fit grown, double extent) = DomainContinuation.Grow(context, search, lqr);
        Notes.Add(Invariant($"LQR fails in {100 * lqr.Lost:F0}% of the runs, so the solve began on a smaller domain and grew it."));
        (Best, SolvedExtent) = (runner.Try(grown.Function, grown.Rounds, DomainContinuation.Unbounded(context.Plant, grown.Function)), extent < 1 ? extent : null);
        Best = runner.Try(Best.Function, Best.Rounds);
    }
}
