using RkhsPi.Feedback;
using RkhsPi.Fitting;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;

namespace RkhsPi.ValueFit;

/// <summary>Refits a value function to its own runs' costs, which show errors of v that the residual does not.</summary>
internal sealed class CostAnchor(SynthesisContext context, TrainingSet training, FitJudge judge)
{
    // Below this relative error of v, a refit is not worth its runs.
    private const double LeastMismatch = 1e-3;

    // With many states, more centers gain little and only a refit improves v. This is three times the runs' own error.
    private const double LeastMismatchWithManyStates = 3e-5;

    // From this many centers on, a refit takes as long as all the rounds before it.
    private const int ExpensiveBudget = 1000;

    // One run's cost weighs as much as this many residuals. A refit can be discarded, so its weight may be higher.
    private const double WeightInRound = 10;
    private const double WeightInRefit = 40;

    // A refit may multiply the residual by less than this. More would show in the inputs.
    private const double MostResidualGrowth = 4;

    // The runs to fit to, before scaling by TrainingSet.RunShare. A quarter as many check the result.
    private const int Runs = 1000;
    private const int RunsWithManyStates = 128;
    private const int FittingRunsPerCheck = 4;

    // Offsets of the seed, so that the training, fitting and checking runs all start from different states.
    private const int FittingStream = 5;
    private const int CheckingStream = 6;

    private readonly Plant plant = context.Plant;
    private bool hasJoinedRound;

    private int FittingRuns => (int)(training.RunShare * (context.Plant.HasManyStates ? RunsWithManyStates : Runs));

    /// <summary>
    /// Run costs as further equations for a round's trials, which improve v almost for free where a refit is expensive.
    /// They cannot be taken out again if they do harm, so only a sound fit gets them.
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

    /// <summary>Refits the weights to the residual and to run costs, and keeps the result if v is more accurate.</summary>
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

    /// <summary>The rival, if it passes the checks and its value error is below requiredGain × the holder's.</summary>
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

        // A refit can overfit its own runs, so other runs decide.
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
