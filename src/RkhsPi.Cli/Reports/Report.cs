namespace RkhsPi.Cli;

/// <summary>The HTML reports of a solve and of an experiment.</summary>
internal static class Report
{
    private const string SelectionCaption = "The largest relative residual as centers are added.";

    public static HtmlPage Of(Solution solution, Results results, CancellationToken cancellation)
    {
        (Chart selection, Chart iteration) = (new("centers", "greedy residual", logarithmic: true), new("policy iteration", "HJB residual", logarithmic: true));
        int done = 0;
        foreach ((int k, SolveRound round) in solution.Rounds.TakeLast(6).Index())
        {
            selection.Line(null, Numbered(round.SelectionHistory), k);
            iteration.Line(null, Numbered(round.Iterations.Select(record => record.HjbResidual), done), k, marked: true);
            done += round.Iterations.Count;
        }

        iteration.Line("fresh states, at the end", [(0, solution.HjbResidual), (done + 1, solution.HjbResidual)], color: 4, dashed: true);
        HtmlPage page = Start(solution.UnverifiedController, "Controller report");
        page.Verdict(solution.Succeeded, solution.Succeeded ? "Verified" : "Failed: do not use this controller", [
            solution.Message, .. solution.Notes, .. solution.Rounds.Count == 0 && solution.Succeeded ? ["LQR's value function solves this problem, so it needed no centers."] : Array.Empty<string>(), VerifyCommand.Caveat]);
        return Finish(page, results, solution.UnverifiedController, solution.PhaseTimes, solution.Rounds.Count == 0 ? []
            : [(selection, SelectionCaption + " Each color is one round."), (iteration, "The relative HJB residual at each round's centers.")], cancellation);
    }

    public static HtmlPage Of(CenterSelection selection, PolicyIterationResult result, double[] errors, Results results, CancellationToken cancellation)
    {
        HtmlPage page = Start(result.Controller, "Experiment");
        bool converged = result.Status == IterationStatus.Converged;
        page.Verdict(converged, converged ? "Converged" : "Failed: do not use this controller", [result.Message, "An experiment is judged by its test error. 'rkhspi verify' checks a saved controller in closed loop."]);
        return Finish(page, results, result.Controller, selection.PhaseTimes.Concat(result.PhaseTimes), [
            (new Chart("centers", "greedy residual", logarithmic: true).Line(null, Numbered(selection.ResidualHistory)), SelectionCaption),
            (new Chart("policy iteration", "test error", logarithmic: true).Line(null, Numbered(errors), marked: true), "The relative error of the value function at the test states.")], cancellation);
    }

    private static HtmlPage Start(Controller controller, string untitled) => new(controller.Problem.Name.Length > 0 ? controller.Problem.Name : untitled);

    private static HtmlPage Finish(HtmlPage page, Results results, Controller controller, IEnumerable<KeyValuePair<string, TimeSpan>> phases, (Chart, string)[] convergence, CancellationToken cancellation)
    {
        ControllerFigures figures = new(controller, cancellation);
        page.Table("Results", results);
        page.Figures("The controller, and its closed loop beside LQR's", figures.Maps().Concat(figures.Runs()));
        page.Figures("The solve", [.. convergence, (Chart.Bars("seconds", phases.Select(phase => (phase.Key, phase.Value.TotalSeconds))), "The time of each phase.")]);
        return page;
    }

    private static IEnumerable<(double, double)> Numbered(IEnumerable<double> values, int before = 0) => values.Select((value, k) => (before + k + 1.0, value));
}
