using RkhsPi.Analysis;
using RkhsPi.Feedback;
using RkhsPi.Numerics;
using RkhsPi.Problems;

namespace RkhsPi.ValueFit;

/// <summary>Ties a finished fit to the costs of its own runs, which show errors of v that the residual does not.</summary>
internal sealed class CostAnchor(SynthesisContext context, TrainingSet training, FitJudge judge)
{
    // Below this mismatch, the runs' own integration error would do more harm than their costs do good.
    private const double LeastMismatch = 5e-5;

    // Better values may cost some residual, but much more of it would show in the inputs.
    private const double MostResidualGrowth = 4;

    // Added to the seed, for starts that neither the training set nor each other's runs have.
    private const int FittingStream = 5;
    private const int CheckingStream = 6;

    private readonly Plant plant = context.Plant;

    private int FittingRuns => context.HasManyStates ? 128 : 1000;

    /// <summary>Refits the weights to the residual and to run costs, and keeps that if other runs bear it out.</summary>
    public Fit Anchor(Fit fit)
    {
        bool canGain = fit is { IsLqr: false, LostShare: 0, Mismatch: > LeastMismatch };
        if (!canGain || !context.Options.FollowTrajectories)
        {
            return fit;
        }

        RunCosts costs = Costs(fit, FittingRuns, FittingStream);
        ValueFunction function = Polisher.Polish(context, fit.Function, training.Candidates, costs);
        SolveRound last = fit.Rounds[^1] with { HjbResidual = judge.Residual(function).Rms };
        return NearerToRuns(fit, judge.Try(function, [.. fit.Rounds[..^1], last]), requiredGain: 1);
    }

    /// <summary>The rival, if it is in order and its error against fresh runs is below a share of the holder's.</summary>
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

        RunCosts checks = Costs(holder, FittingRuns / 4, CheckingStream);
        double rivalError = Spans.MeanAbs(checks.Errors(plant, rival.Function));
        double holderError = Spans.MeanAbs(checks.Errors(plant, holder.Function));
        return rivalError < requiredGain * holderError ? rival : holder;
    }

    private RunCosts Costs(Fit fit, int runs, int stream) => context.Clock.Time("trajectories", () =>
    {
        context.Report("trajectories", 0, runs, fit.LastResidual);
        double[] starts = new DomainSampler(plant, context.Options.Seed + stream).Uniform(runs);
        return RunCosts.Measure(fit.Controller, [.. starts.Chunk(plant.N)], context.Cancellation);
    });
}
