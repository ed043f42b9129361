using RkhsPi.Feedback;
using RkhsPi.Fitting;
using RkhsPi.Margins;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Verification;

namespace RkhsPi.ValueFit;

/// <summary>The HJB residual of a value function on the check states.</summary>
/// <param name="Score">The weighted mean size, times the penalty for rounding noise. Fits are compared by it.</param>
/// <param name="Rms">The plain root mean square. The tolerance applies to it.</param>
internal readonly record struct CheckResidual(double Score, double Rms)
{
    /// <summary>That of a function which cannot be the true solution, however well it meets the equation.</summary>
    public static CheckResidual OfFalseSolution => new(double.PositiveInfinity, double.PositiveInfinity);
}

/// <summary>Measures value functions by their residual and in closed loop, and says which of two fits is better.</summary>
internal sealed class FitJudge(SynthesisContext context, TrainingSet training)
{
    // More centers slow every evaluation, so a larger fit must have a tenth less residual.
    private const double GainRequiredOfMoreCenters = 0.9;

    private readonly Plant plant = context.Plant;
    private readonly Dictionary<ValueFunction, CheckResidual> known = [];
    private double[]? checksOfKnown;

    /// <summary>The better of two fits. The holder keeps a tie.</summary>
    public Fit Better(Fit holder, Fit rival)
    {
        double rivalScore = Residual(rival.Function).Score;
        double holderScore = Residual(holder.Function).Score;
        return Beats(rival, rivalScore, holder, holderScore) ? rival : holder;
    }

    /// <summary>
    /// How two fits are compared: a false solution loses, then the one that loses more runs, then one whose values miss
    /// its runs' costs, and last the one with the larger residual.
    /// </summary>
    public static bool Beats(Fit rival, double rivalScore, Fit holder, double holderScore)
    {
        if (!double.IsFinite(rivalScore))
        {
            return false;
        }

        if (!double.IsFinite(holderScore))
        {
            return true;
        }

        if (rival.LostShare != holder.LostShare)
        {
            return rival.LostShare < holder.LostShare;
        }

        if (rival.IsSound != holder.IsSound)
        {
            return rival.IsSound;
        }

        double required = rival.CenterCount > holder.CenterCount ? GainRequiredOfMoreCenters : 1;
        return rivalScore < required * holderScore;
    }

    /// <summary>The residual on the current check states. They change with every set of runs.</summary>
    public CheckResidual Residual(ValueFunction function)
    {
        if (checksOfKnown != training.Checks)
        {
            known.Clear();
            checksOfKnown = training.Checks;
        }

        if (!known.TryGetValue(function, out CheckResidual residual))
        {
            residual = Measure(function);
            known[function] = residual;
        }

        return residual;
    }

    /// <summary>Makes a controller of a value function and runs it. Its paths join the training states.</summary>
    public Fit Try(ValueFunction function, SolveRound[] rounds) => context.Clock.Time("trajectories", () =>
    {
        Controller controller = ControllerOf(function);
        LoopRun[] runs = Follow(controller.Input, rounds);
        return FitOf(controller, rounds, runs);
    });

    /// <summary>As <see cref="Try"/>, but runs another policy. The controller's region covers those paths.</summary>
    public Fit TryUnder(StateFunction policy, ValueFunction function, SolveRound[] rounds) =>
        context.Clock.Time("trajectories", () =>
        {
            LoopRun[] runs = Follow(policy, rounds);
            return FitOf(ControllerOf(function), rounds, runs);
        });

    /// <summary>The controller that trusts a value function wherever there are training states.</summary>
    public Controller ControllerOf(ValueFunction function) =>
        new(plant, function, plant.Linear.Law, TrainedRegion.Around(plant, function, training.Candidates));

    private CheckResidual Measure(ValueFunction function)
    {
        context.Cancellation.ThrowIfCancellationRequested();
        HjbSample sample = HjbSample.Under(plant, training.Checks, function);
        bool isLqrAtSetpoint = function.Quadratic is not null && function.Expansion.Kernel.Degree >= 3;
        bool isStable = isLqrAtSetpoint || LocalStability.GrowthRate(plant, function) < 0;
        if (!isStable || !sample.IsNonNegative())
        {
            return CheckResidual.OfFalseSolution;
        }

        double mean = ResidualWeights.MeanResidual(sample, ResidualWeights.Units(sample));
        return new(mean * RoundingNoise.Penalty(context, function, training.Candidates), sample.RmsResidual);
    }

    private LoopRun[] Follow(StateFunction policy, SolveRound[] rounds)
    {
        context.Report("trajectories", 0, training.Starts.Length, rounds.LastOrDefault()?.HjbResidual ?? double.NaN);
        return training.Follow(policy);
    }

    private Fit FitOf(Controller controller, SolveRound[] rounds, LoopRun[] runs)
    {
        double lostShare = runs.Count(run => !run.Arrived) / (double)runs.Length;
        IEnumerable<Start> starts = training.Starts.Select(state => new Start(plant, state));
        double mismatch = ValueChecks.Error(controller, starts.Zip(runs)) ?? double.PositiveInfinity;
        Start[] lost = [.. starts.Where((_, k) => !runs[k].Arrived)];
        training.AdaptTo(runs);
        return new(controller, rounds, lostShare, mismatch) { LostStarts = lost };
    }
}
