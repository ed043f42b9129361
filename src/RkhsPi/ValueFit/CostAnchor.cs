using RkhsPi.Feedback;
using RkhsPi.Fitting;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.ValueFit;

/// <summary>
/// Ties a finished fit to the costs of its own runs, which show errors of v that the residual does not.
/// </summary>
internal sealed class CostAnchor(SynthesisContext context, TrainingSet training, FitJudge judge)
{
    // Values that are right to three digits are not worth the runs.
    private const double LeastMismatch = 1e-3;

    // With many states, more centers gain little, so a refit is the only way to better values. It pays down to three
    // times the runs' own error.
    private const double LeastMismatchWithManyStates = 3e-5;

    // From this many centers on, a refit takes as long as all the rounds before it.
    private const int ExpensiveBudget = 1000;

    // A run's cost says as much as the residuals at the many states along it. A refit can be undone, so it dares more.
    private const double WeightInRound = 10;
    private const double WeightInRefit = 40;

    // Better values may cost some residual, but much more of it would show in the inputs.
    private const double MostResidualGrowth = 4;

    // The runs that a fit is tied to, before the training set's share. Those that check it are a quarter as many.
    private const int Runs = 1000;
    private const int RunsWithManyStates = 128;
    private const int FittingRunsPerCheck = 4;

    // Added to the seed, for starts that neither the training set nor each other's runs have.
    private const int FittingStream = 5;
    private const int CheckingStream = 6;

    private readonly Plant plant = context.Plant;
    private bool hasJoinedRound;

    private int FittingRuns => (int)(training.RunShare * (context.Plant.HasManyStates ? RunsWithManyStates : Runs));

    /// <summary>
    /// Costs for the trials of a round to meet, if a refit after it would be expensive. That is nearly free, but it has no
    /// way back if the costs do harm, so it is only for a fit that is sound already.
    /// </summary>
    public RunCosts CostsForRound(Fit from, int budget)
    {
        if (budget < ExpensiveBudget || !from.IsSound || !CanGain(from, LeastMismatch))
        {
            return RunCosts.None;
        }

        hasJoinedRound = true;
        return Costs(from, FittingRuns, FittingStream) with { Weight = WeightInRound };
    }

    /// <summary>
    /// Refits the weights to the residual and to run costs, and keeps that if other runs bear it out.
    /// </summary>
    public Fit Anchor(Fit fit)
    {
        double leastMismatch = context.Plant.HasManyStates ? LeastMismatchWithManyStates : LeastMismatch;
        if (!CanGain(fit, leastMismatch) || (hasJoinedRound && fit.IsSound))
        {
            return fit;
        }

        RunCosts costs = Costs(fit, FittingRuns, FittingStream) with { Weight = WeightInRefit };
        ValueFunction function = Polisher.Polish(context, fit.Function, training.Candidates, costs);
        SolveRound last = fit.Rounds[^1] with { HjbResidual = judge.Residual(function).Rms };
        return NearerToRuns(fit, judge.Try(function, [.. fit.Rounds[..^1], last]), requiredGain: 1);
    }

    /// <summary>
    /// The rival, if it is in order and its error against fresh runs is below a share of the holder's.
    /// </summary>
    public Fit NearerToRuns(Fit holder, Fit rival, double requiredGain)
    {
        if (rival.LostShare > 0 || rival.Mismatch >= Math.Max(Fit.SoundMismatch, holder.Mismatch))
        {
            return holder;
        }

        if (judge.Residual(rival.Function).Score >= MostResidualGrowth * judge.Residual(holder.Function).Score)
        {
            return holder;
        }

        RunCosts checks = Costs(holder, FittingRuns / FittingRunsPerCheck, CheckingStream);
        double rivalError = Spans.MeanAbs(checks.Errors(plant, rival.Function));
        double holderError = Spans.MeanAbs(checks.Errors(plant, holder.Function));
        return rivalError < requiredGain * holderError ? rival : holder;
    }

    private bool CanGain(Fit fit, double leastMismatch) =>
        context.Options.FollowTrajectories && !fit.IsLqr && fit.LostShare == 0 && fit.Mismatch > leastMismatch;

    private RunCosts Costs(Fit fit, int runs, int stream) => context.Clock.Time("trajectories", () =>
    {
        context.Report("trajectories", 0, runs, fit.LastResidual);
        double[] starts = new DomainSampler(plant, context.Options.Seed + stream).Uniform(runs);
        return RunCosts.Measure(fit.Controller, [.. starts.Chunk(plant.N)], context.Cancellation);
    });
}
