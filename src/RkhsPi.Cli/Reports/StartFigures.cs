using OxyPlot;
using OxyPlot.Annotations;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Verification;

namespace RkhsPi.Cli;

/// <summary>
/// Pictures of the first starts of a verification: what became of each, and what each cost against the least.
/// </summary>
internal sealed class StartFigures(Plant plant, VerificationReport report)
{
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
        int across = plant.Limits.BoundedStates.FirstOrDefault();
        int? up = plant.N > 1 ? StateThatDrives(across) : null;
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

    // Whether a state can keep its limit depends most on what moves it, such as its speed.
    private int StateThatDrives(int state)
    {
        double[,] jacobian = plant.Linear.A;
        IEnumerable<int> others = Enumerable.Range(0, plant.N).Where(i => i != state);
        return others.MaxBy(i => Math.Abs(jacobian[state, i]) * plant.HalfWidths[i]);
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
        return new(chart, "The cost above that of the best trajectory found. LQR is shown where it succeeds.");
    }
}
