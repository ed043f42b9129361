using RkhsPi.Analysis;
using RkhsPi.Feedback;
using RkhsPi.Problems;

namespace RkhsPi.ValueFit;

/// <summary>
/// Policy iteration needs a first policy that stabilizes the whole domain, and LQR often does not. This solves on a
/// shrunken domain where it does, and then grows the domain as far as each solution, continued outward, stays stable.
/// </summary>
internal static class DomainContinuation
{
    private const int MaxStages = 30, MaxSetbacks = 3;

    /// <summary>Returns the last fit, and the share of the domain's size from which all its runs arrived.</summary>
    public static (Fit Fit, double Extent) Grow(SynthesisContext context, KernelSearch search, Fit lqr)
    {
        Plant plant = context.Plant;
        double next = 0.5;
        while (next > 1e-4 && !Stabilizes(context, plant.Linear.Law.Input, 1.2 * next))
        {
            next /= 1.5;
        }

        (Fit fit, double reached, int setbacks) = (lqr, 0, 0);
        for (int stage = 0; stage < MaxStages && reached < 1 && setbacks < MaxSetbacks; stage++)
        {
            int budget = context.Budget(8 >> setbacks);
            TrainingSet training = new(plant, context.Options, budget, next);
            RoundRunner runner = new(context, search, training);
            search.Extent = next;
            runner.Try(fit.Function, fit.Rounds, fit.Rounds.Length == 0 ? plant.Linear.Law.Input : Unbounded(plant, fit.Function));
            Fit grown = runner.Run(fit, null, budget, stage == 0 || setbacks > 0 ? SearchWidth.Wide : SearchWidth.Narrow);
            (double residual, _) = runner.Residual(grown.Function);
            if (grown.Lost > 0 || !(residual < 0.05))
            {
                (setbacks, next) = (setbacks + 1, reached == 0 ? next / 2 : Math.Sqrt(reached * next));
                continue;
            }

            (fit, reached) = (grown, next);
            next = new[] { 2, 1.5, 1.25 }.Select(ratio => Math.Min(1, ratio * reached))
                .FirstOrDefault(extent => extent == reached || Stabilizes(context, Unbounded(plant, fit.Function), extent), Math.Min(1, 1.12 * reached));
        }

        search.Extent = 1;
        return (fit, reached);
    }

    /// <summary>The policy of a value function, with no fallback anywhere.</summary>
    public static StateFunction Unbounded(Plant plant, ValueFunction function) => new Controller(
        plant, function, plant.Linear.Law, new([.. Enumerable.Repeat(-1e100, plant.N)], [.. Enumerable.Repeat(1e100, plant.N)], double.PositiveInfinity)).Input;

    private static bool Stabilizes(SynthesisContext context, StateFunction policy, double extent) => context.Clock.Time("trajectories", () =>
        new DomainSampler(context.Plant, context.Options.Seed, extent).Starts(context.Plant.N > 2 ? 64 : 24).Chunk(8).All(starts =>
            ClosedLoop.RunAll(context.Plant, policy, starts, 1e-4, record: false, context.Cancellation).All(run => run.Arrived)));
}
