using RkhsPi.Feedback;
using RkhsPi.Fitting;
using RkhsPi.Iteration;
using RkhsPi.Problems;
using RkhsPi.Verification;

namespace RkhsPi.ValueFit;

/// <summary>A round whose value function has not yet been tried in closed loop.</summary>
internal sealed record UntriedRound(Fit From, SearchWidth Width, ValueFunction Function, SolveRound Round);

/// <summary>
/// One round: choose a kernel and centers where the latest policy's residual is large, iterate at them, polish the
/// weights on many states, and try the result in closed loop.
/// </summary>
internal sealed class RoundRunner(SynthesisContext context, KernelSearch search, TrainingSet training, FitJudge judge)
{
    // Newton's method needs few steps if it works at all. Damped steps gain only a constant share each.
    private const int MaxPlainIterations = 10;
    private const int MaxDampedIterations = 50;

    // The iteration stops once the residual at the centers is a hundredth of the trial's residual between them.
    private const double IterationToleranceOverScore = 1e-2;
    private const double LeastIterationTolerance = 1e-12;
    private const double MostIterationTolerance = 1e-5;

    // An iteration went wrong if its residual ≥ max(LargeResidual, FarAbovePromise × the trial's predicted residual).
    private const double LargeResidual = 0.02;
    private const double FarAbovePromise = 3;

    // A trial whose true residual is below this multiple of its predicted one needs no iteration, which saves time.
    private const double NearPromise = 1.3;

    private const int MaxPolishesOnNewPaths = 2;

    private readonly Plant plant = context.Plant;

    /// <summary>Runs a round from a fit.</summary>
    /// <param name="from">The fit whose policy is improved.</param>
    /// <param name="budget">The most centers.</param>
    /// <param name="width">How much the kernel search varies.</param>
    /// <param name="firstPolicy">A policy to improve in place of the fit's own.</param>
    /// <param name="costs">Costs of the fit's runs, for the trials to meet as well.</param>
    public Fit Run(Fit from, int budget, SearchWidth width, StateFunction? firstPolicy = null, RunCosts? costs = null) =>
        Finish(Begin(from, budget, width, firstPolicy, costs));

    /// <summary>The part of <see cref="Run"/> before the closed loop, which takes far longer than the rest under a rough law.</summary>
    public UntriedRound Begin(Fit from, int budget, SearchWidth width, StateFunction? firstPolicy = null, RunCosts? costs = null)
    {
        HjbSample Sample(double[] states) => from.IsLqr || firstPolicy is not null
            ? HjbSample.Under(plant, states, firstPolicy)
            : HjbSample.Under(plant, states, from.Function);

        context.Report("search", 0, budget, from.LastResidual);
        KernelTrial trial = context.Clock.Time("search", () =>
        {
            HjbSample candidates = Sample(training.Candidates);
            HjbSample checks = Sample(training.Checks);
            KernelTrials trials = new(context, candidates, checks, search.EmptyForm, budget)
            {
                Costs = costs ?? RunCosts.None,
            };
            return search.Run(trials, width);
        });

        Iterated iterated = Converge(trial, Sample(trial.Centers));
        return new UntriedRound(from, width, iterated.Function, iterated.Round);
    }

    public Fit Finish(UntriedRound untried)
    {
        (Fit from, SearchWidth width, ValueFunction function, SolveRound round) = untried;
        Fit fit = Try(function, from.Rounds, round);

        // A new policy may take paths that the fit has not seen. They are among the training states now.
        bool mayRepolish = !from.IsSound && width != SearchWidth.Wide;
        for (int pass = 0; mayRepolish && !fit.IsSound && pass < MaxPolishesOnNewPaths; pass++)
        {
            fit = judge.Better(fit, Try(Polish(fit.Function), from.Rounds, round));
        }

        return fit;
    }

    private Fit Try(ValueFunction function, SolveRound[] earlier, SolveRound round) =>
        judge.Try(function, [.. earlier, round with { HjbResidual = judge.Residual(function).Rms }]);

    // Policy iteration solves the equation only at the centers. Polishing lowers the residual between them.
    private ValueFunction Polish(ValueFunction function) =>
        Polisher.Polish(context, function, training.Candidates, RunCosts.None);

    // A trial is one Newton step. Once the policy is near the optimal one, as in most later rounds, no more are needed.
    private Iterated Converge(KernelTrial trial, HjbSample centers)
    {
        double trialScore = context.Clock.Time("iteration", () => judge.Residual(trial.Function).Score);
        if (trialScore < NearPromise * trial.Score)
        {
            return new(trial.Function, trialScore, new SolveRound(trial.Kernel, trial.History, []));
        }

        // Polishing alone can fail from a poor policy, as on x' = x³ + u, so policy iteration goes first.
        Iterated iterated = context.Clock.Time("iteration", () => Iterate(trial, trialScore, centers));
        return iterated with { Function = Polish(iterated.Function) };
    }

    // The best of the trial itself, plain policy iteration and, if both went wrong, damped steps that keep the bounds.
    private Iterated Iterate(KernelTrial trial, double trialScore, HjbSample centers)
    {
        Iterated best = IterateOnce(trial, centers, damped: false);

        // Iteration sees only the centers, so on a rough v it can end worse than the trial it began with.
        if (trialScore <= best.Score)
        {
            best = best with { Function = trial.Function, Score = trialScore };
        }

        bool wentWell = best.Score < Math.Max(LargeResidual, FarAbovePromise * trial.Score);
        if (wentWell)
        {
            return best;
        }

        Iterated damped = IterateOnce(trial, centers, damped: true);
        return damped.Score < best.Score ? damped : best;
    }

    private Iterated IterateOnce(KernelTrial trial, HjbSample centers, bool damped)
    {
        int most = damped ? MaxDampedIterations : MaxPlainIterations;
        double tolerance = IterationToleranceOverScore * trial.Score;
        PolicyIterationOptions settings = new()
        {
            Bounds = context.Options.Bounds,
            EnforceBounds = context.Options.EnforceBounds ?? damped,
            Tolerance = Math.Clamp(tolerance, LeastIterationTolerance, MostIterationTolerance),
            MaxIterations = trial.CenterCount == 0 ? 0 : most,
        };
        PolicyIterator iterator = new(trial.Function, centers, settings)
        {
            Shift = context.Shift,
            Progress = (done, residual) => context.Report("iteration", done, most, residual),
            Cancellation = context.Cancellation,
        };
        double firstDamping = damped ? Damping.First(centers) : 0;
        iterator.Run(firstDamping, (damping, before, after) => Damping.Next(plant, damping, before, after));

        ValueFunction function = iterator.Function.With(context.Stored(iterator.Function.Expansion));
        double score = iterator.History.Count == 0 ? double.PositiveInfinity : judge.Residual(function).Score;
        SolveRound round = new(trial.Kernel, trial.History, iterator.History)
        {
            BoundsEnforced = settings.EnforceBounds,
            Damped = damped,
        };
        return new(function, score, round);
    }

    private sealed record Iterated(ValueFunction Function, double Score, SolveRound Round);
}
