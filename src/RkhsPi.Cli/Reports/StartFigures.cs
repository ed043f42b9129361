using OxyPlot;
using OxyPlot.Annotations;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Verification;

namespace RkhsPi.Cli;

/// <summary>
/// Pictures of the first starts of a verification: what became of each, and what each cost against the least.
/// </summary>
internal sealed class StartFigures(Controller controller, VerificationReport report)
{
    // A start is an outlier if it costs this many times its least.
    private const double OutlierRatio = 1.1;

    // A cost is small below this share of the mean.
    private const double SmallShare = 0.1;

    private readonly Plant plant = controller.Plant;

    private readonly Trial[] trials =
        [.. report.Trials.Where(trial => trial.IsLost || (trial.IsSampled && trial.HasLqrRun))];

    public IEnumerable<Figure> All()
    {
        if (plant.Limits.Any || trials.Any(trial => !trial.Run.Succeeded || !trial.LqrRun.Succeeded))
        {
            yield return Outcomes();
        }

        if (report.CostRatioToOptimal is not null)
        {
            yield return Costs();
        }
    }

    private Figure Outcomes()
    {
        IReadOnlyList<string> names = plant.Problem.StateNames;
        static int Outcome(Trial trial) => trial.IsLost ? 0 : trial.IsInfeasible ? 1 : trial.LqrRun.Succeeded ? 2 : 3;
        (int across, int? up) = SeparatingStates.Of(plant, [.. trials.Select(trial => (trial.Start.State, Outcome(trial)))]);
        DataPoint Place(double[] state) => new(state[across], up is int i ? state[i] : 0);
        IEnumerable<DataPoint> Where(Func<Trial, bool> holds) =>
            trials.Where(holds).Select(trial => Place(trial.Start.State));

        Chart chart = new(names[across], up is int second ? names[second] : "");
        chart.Dots("both", Where(trial => trial.Run.Succeeded && trial.LqrRun.Succeeded), Palette.Orange);
        chart.Dots("controller only", Where(trial => trial.Run.Succeeded && !trial.LqrRun.Succeeded), Palette.Blue);
        chart.Dots("lost", Where(trial => trial.IsLost), Palette.Red, MarkerType.Diamond);
        chart.Dots("infeasible", Where(trial => trial.IsInfeasible), Palette.Gray, MarkerType.Cross);
        chart.Limits(plant.Limits.Lower[across], plant.Limits.Upper[across], LineAnnotationType.Vertical);

        string caption = "The starts, by which of the controller and LQR reach the set-point from them within the limits.";
        string infeasible =
            report.UnsavableStarts > 0 ? " From an infeasible one, the optimizer found no trajectory either." : "";
        bool hidesSome = plant.N > 2 || plant.Parameters.Length > 0;
        string hidden = hidesSome ? " They also differ in what the axes do not show." : "";
        return new(chart, caption + infeasible + hidden);
    }

    private string Outlier(Trial[] compared)
    {
        if (compared.MaxBy(trial => trial.Run.Cost / trial.LeastCost) is not { } worst || worst.Run.Cost < OutlierRatio * worst.LeastCost)
        {
            return "";
        }

        string cause = worst switch
        {
            _ when worst.LeastCost < SmallShare * compared.Average(trial => trial.LeastCost) =>
                "Its cost is small, so the fit gives it little weight.",
            _ when SetsOffOtherwise(worst) =>
                "The best trajectory sets off the other way: it lies near the border between two routes, which a smooth law blurs.",
            { Run.LimitExcess: > -2 * Limit.FilterMargin } => "Its run follows a limit, from which the law keeps a margin.",
            _ => "Its run sets off as the best trajectory does, and loses later, where the fit is coarse. More centers may help.",
        };
        return Invariant($" The highest point, from {worst.Describe()}, costs {worst.Run.Cost / worst.LeastCost:F2} times its least. ")
            + cause;
    }

    private bool SetsOffOtherwise(Trial trial)
    {
        double[] own = new double[plant.M];
        double[] holding = trial.Start.Plant.Law.Holding;
        controller.EvaluateAt(trial.Start.State, trial.Start.Plant.Parameters, own);
        return trial.Optimal!.FirstInput.Where((best, j) => (best - holding[j]) * (own[j] - holding[j]) < 0).Any();
    }

    private Figure Costs()
    {
        Trial[] compared =
            [.. trials.Where(trial => trial.HasLeastCost && trial.LeastCost > 0)];
        DataPoint Point(Trial trial, LoopRun run) => new(trial.LeastCost, 100 * (run.Cost / trial.LeastCost - 1));

        Chart chart = new("least cost", "extra cost, %");
        chart.Dots("controller", compared.Select(trial => Point(trial, trial.Run)), Palette.Blue);
        IEnumerable<Trial> lqrSucceeds = compared.Where(trial => trial.LqrRun.Succeeded);
        chart.Dots("LQR", lqrSucceeds.Select(trial => Point(trial, trial.LqrRun)), Palette.Orange);
        return new(chart, "The cost above that of the best trajectory found. LQR is shown where it succeeds." + Outlier(compared));
    }
}
