using RkhsPi.Analysis;
using RkhsPi.Feedback;
using RkhsPi.Iteration;
using RkhsPi.Numerics;
using RkhsPi.Problems;

namespace RkhsPi.ValueFit;

/// <summary>
/// One round of automatic synthesis: choose a kernel and centers where the latest policy's residual is large, iterate
/// at them, polish the weights on many states, and try the result in closed loop.
/// </summary>
internal sealed class RoundRunner(SynthesisContext context, KernelSearch search, TrainingSet training)
{
    private readonly Plant plant = context.Plant;

    private int CostRuns => plant.N > 12 ? 128 : 1000;

    /// <summary>The residual on the checks, or infinity for a function that cannot be the true solution.</summary>
    public (double Mean, double Rms) Residual(ValueFunction function)
    {
        HjbSample sample = HjbSample.Under(plant, training.Checks, function);
        bool stable = (function.Quadratic is not null && function.Expansion.Kernel.Degree >= 3) || ClosedLoop.LocalGrowthRate(plant, function) < 0;
        return stable && sample.IsNonNegative()
            ? (ResidualWeights.MeanResidual(sample, ResidualWeights.Units(sample)) * RoundingNoise.Penalty(plant, function, training.Candidates), sample.RmsResidual)
            : (double.PositiveInfinity, double.PositiveInfinity);
    }

    /// <summary>The better of two fits, on today's checks.</summary>
    public Fit Better(Fit old, Fit next) => next.IsBetterThan(old, Residual(next.Function).Mean, Residual(old.Function).Mean) ? next : old;

    /// <summary>Makes a controller of a value function and runs it, which also adds its paths to the training states.</summary>
    public Fit Try(ValueFunction function, SolveRound[] rounds, StateFunction? policy = null) => context.Clock.Time("trajectories", () =>
    {
        LoopRun[]? runs = policy is null ? null : training.Follow(policy, context.Cancellation);
        Controller controller = new(plant, function, plant.Linear.Law, TrainedRegion.Around(plant, function, training.Candidates));
        runs ??= training.Follow(controller.Input, context.Cancellation);
        return new Fit(controller, rounds, runs.Count(run => !run.Arrived) / (double)runs.Length, Verifier.ValueError(controller, training.Starts, runs) ?? double.PositiveInfinity);
    });

    /// <summary>Runs a round from a fit, or from a first policy if that fit has no rounds. Null stands for LQR.</summary>
    public Fit Run(Fit from, StateFunction? firstPolicy, int budget, SearchWidth width)
    {
        HjbSample Sample(double[] states) => from.Rounds.Length == 0 ? HjbSample.Under(plant, states, firstPolicy) : HjbSample.Under(plant, states, from.Function);
        context.Progress?.Report(new("search", from.Controller.CenterCount, context.MaxCenters, from.Rounds.Length == 0 ? 1 : from.Rounds[^1].HjbResidual));
        Trial trial = context.Clock.Time("search", () => search.Run(new(context, Sample(training.Candidates), Sample(training.Checks), search.EmptyForm, budget), width));
        (ValueFunction function, SolveRound round) = context.Clock.Time("iteration", () => Iterate(trial, Sample(trial.Centers)));
        Fit Finish(ValueFunction result) => Try(result, [.. from.Rounds, round with { HjbResidual = Residual(result).Rms }]);

        // A trial that already has the residual that it promised was the last Newton step.
        Fit fit = Finish(function == trial.Function && Residual(function).Mean < 1.3 * trial.Score ? function : Polish(function, RunCosts.None));

        // A new policy may take paths that the fit has not seen. They are among the training states now.
        for (int pass = 0; pass < 2 && !from.IsSound && !fit.IsSound && width != SearchWidth.Wide; pass++)
        {
            fit = Better(fit, Finish(Polish(fit.Function, RunCosts.None)));
        }

        return fit;
    }

    /// <summary>Refits the weights to the residual and to the costs of the fit's own runs, and keeps that if other runs bear it out.</summary>
    public Fit Anchor(Fit fit)
    {
        ValueFunction function = Polish(fit.Function, Costs(fit, CostRuns, 5));
        return NearerToRuns(fit, Try(function, [.. fit.Rounds[..^1], fit.Rounds[^1] with { HjbResidual = Residual(function).Rms }]), 1);
    }

    /// <summary>The rival, if it is otherwise in order and its error against fresh runs is below the given share of the holder's.</summary>
    public Fit NearerToRuns(Fit holder, Fit rival, double share)
    {
        RunCosts checks = Costs(holder, CostRuns / 4, 6);
        return rival.Lost == 0 && rival.Mismatch < Math.Max(Fit.SoundMismatch, holder.Mismatch) && Residual(rival.Function).Mean < 4 * Residual(holder.Function).Mean
            && Spans.MeanAbs(checks.Errors(plant, rival.Function)) < share * Spans.MeanAbs(checks.Errors(plant, holder.Function)) ? rival : holder;
    }

    private RunCosts Costs(Fit fit, int runs, int stream) => context.Clock.Time("trajectories", () =>
        RunCosts.Measure(fit.Controller, [.. new DomainSampler(plant, context.Options.Seed + stream).Uniform(runs).Chunk(plant.N)], context.Cancellation));

    // The rows are candidates and the centers themselves, where the residual would otherwise be free to spike.
    private ValueFunction Polish(ValueFunction function, RunCosts costs) => context.Clock.Time("polish", () =>
    {
        int rows = Math.Min(training.Candidates.Length / plant.N, 3 * function.Expansion.Count + 3000);
        double[] centers = [.. function.Expansion.Terms.Points.Select((coordinate, k) => plant.Setpoint[k % plant.N] + coordinate * function.Scale[k % plant.N])];
        return Polisher.Polish(context, function, [.. training.Candidates.AsSpan(0, rows * plant.N), .. centers], costs);
    });

    // Plain policy iteration first. If that and the trial itself both go wrong, damped steps that keep the bounds.
    private (ValueFunction, SolveRound) Iterate(Trial trial, HjbSample centers)
    {
        (ValueFunction best, double least) = (trial.Function, Residual(trial.Function).Mean);
        SolveRound? round = null;
        foreach (bool careful in new[] { false, true })
        {
            PolicyIterationOptions settings = new()
            {
                Bounds = context.Options.Bounds,
                EnforceBounds = context.Options.EnforceBounds ?? careful,
                Tolerance = Math.Clamp(1e-2 * trial.Score, 1e-12, 1e-5),
                MaxIterations = trial.History.Count == 0 ? 0 : careful ? 50 : 10,
            };
            PolicyIterator iterator = new(plant, trial.Function, trial.Centers, settings, context.Shift) { Cancellation = context.Cancellation };
            iterator.Run(centers, careful ? Damping(centers) : 0);
            ValueFunction result = iterator.Function.With(context.Stored(iterator.Function.Expansion));
            double residual = iterator.History.Count == 0 ? double.PositiveInfinity : Residual(result).Mean;
            if (round is null || residual < least)
            {
                round = new(trial.Kernel, trial.History, iterator.History) { BoundsEnforced = settings.EnforceBounds, Damped = careful };
            }

            (best, least) = residual < least ? (result, residual) : (best, least);
            if (least < Math.Max(0.02, 3 * trial.Score) && double.IsFinite(least))
            {
                break;
            }
        }

        return (best, round!);
    }

    // Damping must outpace the fastest growth under the first policy, for the first step to have a solution.
    private double Damping(HjbSample centers)
    {
        (double fastest, int n) = (plant.Linear.DecayRate, plant.N);
        double[] gradient = new double[n];
        for (int k = 0; k < centers.Count; k++)
        {
            ReadOnlySpan<double> offset = centers.Offsets.AsSpan(k * n, n);
            Spans.Multiply(plant.Linear.Law.Riccati, offset, gradient);
            double growth = 2 * Spans.Dot(gradient, centers.Rates.AsSpan(k * n, n)) / Spans.Dot(gradient, offset);
            fastest = growth > fastest && double.IsFinite(growth) ? growth : fastest;
        }

        return 2 * fastest;
    }
}
