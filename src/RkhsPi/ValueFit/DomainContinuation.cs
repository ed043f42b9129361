using RkhsPi.Feedback;
using RkhsPi.Fitting;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Support;

namespace RkhsPi.ValueFit;

/// <summary>
/// Policy iteration needs a first policy that stabilizes the whole domain, and LQR often does not. This solves on a
/// shrunken domain where it does, and then grows the domain as far as each solution, continued outward, stays stable.
/// An extent is a share of the domain's size.
/// </summary>
internal sealed class DomainContinuation(SynthesisContext context, KernelSearch search)
{
    // The first extent shrinks by ShrinkRatio until LQR stabilizes LqrMargin times as much.
    private const double LargestFirstExtent = 0.5;
    private const double SmallestFirstExtent = 1e-4;
    private const double ShrinkRatio = 1.5;
    private const double LqrMargin = 1.2;

    // The extent grows by this factor if the last policy stabilizes none of BoldGrowths.
    private const double CautiousGrowth = 1.12;

    // Enough stages to grow thirtyfold at CautiousGrowth.
    private const int MaxStages = 30;

    // Stages start with an eighth of the budget, and each failed stage doubles that.
    private const int FirstBudgetParts = 8;
    private const int MaxSetbacks = 3;

    // These runs only test arrival, so they can be coarse. Small batches let the first lost run end the test.
    private const double RunTolerance = 1e-4;
    private const int RunsPerBatch = 8;

    // Tried first, since a solve with CautiousGrowth alone takes 1.5 times as long, and can fail.
    private static readonly double[] BoldGrowths = [2, 1.5, 1.25];

    private readonly Plant plant = context.Plant;

    /// <summary>The extent that the growth began at.</summary>
    public double InnerExtent { get; private set; }

    /// <summary>The policy of a value function, with no fallback anywhere.</summary>
    public static StateFunction Unbounded(Plant plant, ValueFunction function)
    {
        double[] lower = [.. Enumerable.Repeat(-1e100, plant.N)];
        double[] upper = [.. Enumerable.Repeat(1e100, plant.N)];
        TrainedRegion everywhere = new(lower, upper, double.PositiveInfinity);
        return new Controller(plant, function, plant.Linear.Law, everywhere).Input;
    }

    /// <summary>Returns the last fit, and the extent from which all its runs arrived.</summary>
    public (Fit Fit, double Extent) Grow(Fit lqr)
    {
        Fit fit = lqr;
        double reached = 0;
        InnerExtent = FirstExtent();
        Stage next = new(InnerExtent, null);
        int setbacks = 0;
        for (int stage = 0; stage < MaxStages && reached < 1 && setbacks < MaxSetbacks; stage++)
        {
            int budget = context.Budget(FirstBudgetParts >> setbacks);
            SearchWidth width = stage == 0 || setbacks > 0 ? SearchWidth.Wide : SearchWidth.Narrow;
            if (Solve(fit, next, budget, width) is { } grown)
            {
                fit = grown;
                reached = next.Extent;
                next = NextStage(fit, reached);
            }
            else
            {
                setbacks++;
                next = next with { Extent = reached == 0 ? next.Extent / 2 : Math.Sqrt(reached * next.Extent) };
            }
        }

        search.Cover(1);
        return (fit, reached);
    }

    private double FirstExtent()
    {
        double extent = LargestFirstExtent;
        while (extent > SmallestFirstExtent && !Holds(plant.Linear.Law.Input, LqrMargin * extent))
        {
            extent /= ShrinkRatio;
        }

        return extent;
    }

    // The largest growth that the fit's policy stabilizes, as it is or else extended along rays.
    private Stage NextStage(Fit fit, double reached)
    {
        if (reached == 1)
        {
            return new(1, null);
        }

        StateFunction own = Unbounded(plant, fit.Function);
        StateFunction extended = AlongRays(own, reached);
        foreach (double growth in BoldGrowths)
        {
            double extent = Math.Min(1, growth * reached);
            if (Holds(own, extent))
            {
                return new(extent, null);
            }

            if (Holds(extended, extent))
            {
                return new(extent, extended);
            }
        }

        return new(Math.Min(1, CautiousGrowth * reached), null);
    }

    // A sharp kernel decays to LQR just beyond its centers, so this policy keeps the gain it has on the extent's boundary.
    private StateFunction AlongRays(StateFunction policy, double extent) => (state, input) =>
    {
        Span<double> offset = stackalloc double[plant.N];
        plant.Offset(state, offset);
        double stretch = 1;
        for (int i = 0; i < offset.Length; i++)
        {
            double side = offset[i] < 0 ? -plant.LowerOffsets[i] : plant.UpperOffsets[i];
            double reach = extent * (side > 0 ? side : plant.HalfWidths[i]);
            stretch = Math.Max(stretch, Math.Abs(offset[i]) / reach);
        }

        Span<double> within = stackalloc double[plant.N];
        for (int i = 0; i < within.Length; i++)
        {
            within[i] = plant.Setpoint[i] + offset[i] / stretch;
        }

        policy(within, input);
        for (int j = 0; j < input.Length; j++)
        {
            input[j] = plant.Law.Holding[j] + stretch * (input[j] - plant.Law.Holding[j]);
        }

        plant.Law.Clip(input);
    };

    // One round on a shrunken domain. Returns null if its fit loses runs or has too large a residual.
    private Fit? Solve(Fit from, Stage stage, int budget, SearchWidth width)
    {
        TrainingSet training = new(context, budget, stage.Extent);
        training.CoverScalesFrom(InnerExtent);
        FitJudge judge = new(context, training);
        search.Cover(stage.Extent);
        StateFunction own = from.IsLqr ? plant.Linear.Law.Input : Unbounded(plant, from.Function);
        judge.TryUnder(stage.FirstPolicy ?? own, from.Function, from.Rounds);
        Fit fit = new RoundRunner(context, search, training, judge).Run(from, budget, width, stage.FirstPolicy);
        bool isUsable = fit.LostShare == 0 && judge.Residual(fit.Function).Score < AcceptanceDefaults.Tolerance;
        return isUsable ? fit : null;
    }

    private bool Holds(StateFunction policy, double extent) => context.Clock.Time("trajectories", () =>
    {
        double[][] starts = new DomainSampler(plant, context.Options.Seed, extent).Starts(plant.N > 2 ? 64 : 24);
        LoopRunner runner = new(new Loop(plant, policy), RunTolerance, starts.Length);
        for (int done = 0; done < starts.Length; done += RunsPerBatch)
        {
            context.Report("trajectories", done, starts.Length);
            double[][] batch = [.. starts.Skip(done).Take(RunsPerBatch)];
            if (runner.RunAll(batch, context.Cancellation).Any(run => !run.Arrived))
            {
                return false;
            }
        }

        return true;
    });

    // The extent to solve on next, and the policy to start from if that is not the last fit's own.
    private sealed record Stage(double Extent, StateFunction? FirstPolicy);
}
