using OxyPlot;

namespace RkhsPi.Cli;

/// <summary>The HTML reports of a solve and of an experiment.</summary>
internal static class Report
{
    private const string Failed = "Failed: do not use this controller";
    private const string SelectionCaption = "The largest relative residual as centers are added.";

    // The results that describe the solve itself. The page words the others on its own.
    private static readonly string[] SolveResults =
    [
        "centers", "kernel", "degree", "gamma", "scale", "iterations",
        "solveSeconds", "lapack", "vectorBits", "threads",
    ];

    public static HtmlPage Of(Solution solution, Results results, StressTable stress, CancellationToken cancellation)
    {
        Controller controller = solution.UnverifiedController;
        HtmlPage page = Start(controller, "Controller report");
        string[] sentences = [.. Sentences(solution), .. stress.Sentences, VerifyCommand.Caveat];
        page.Verdict(solution.Succeeded, solution.Succeeded ? "Verified" : Failed, sentences);
        AddProblem(page, controller);

        // A time limit can end a solve before its verification.
        if (solution.Verification.Runs > 0)
        {
            AddRobustness(page, controller, solution.Verification, stress);
            AddEvidence(page, controller, solution.Verification, cancellation);
        }

        page.Heading("The solve");
        page.Facts([new("Method", MethodOf(controller)), .. Facts(results, SolveResults.Contains)]);
        page.Figures([.. Convergence(solution), Phases(solution.PhaseTimes)]);
        return page;
    }

    public static HtmlPage Of(
        CenterSelection selection,
        PolicyIterationResult result,
        double[] errors,
        Results results,
        CancellationToken cancellation)
    {
        const string Scope =
            "An experiment is judged by its test error. 'rkhspi verify' checks a saved controller in closed loop.";
        Controller controller = result.Controller;
        bool converged = result.Status == IterationStatus.Converged;
        HtmlPage page = Start(controller, "Experiment");
        page.Verdict(converged, converged ? "Converged" : Failed, [result.Message, Scope]);
        AddProblem(page, controller);

        page.Heading("Results");
        page.Facts(Facts(results, _ => true));

        page.Heading("The law, and its closed loop beside LQR's");
        page.Figures([.. new LawFigures(controller).All(), .. new RunFigures(controller, cancellation).FromCorners()]);

        Chart residuals = SelectionChart().Line(null, Numbered(selection.ResidualHistory), Palette.Blue);
        Chart testErrors = new("policy iteration", "test error", logarithmic: true);
        testErrors.Line(null, Numbered(errors), Palette.Blue, marked: true);
        page.Heading("The solve");
        page.Figures(
        [
            new(residuals, SelectionCaption),
            new(testErrors, "The relative error of the value function at the test states."),
            Phases([.. selection.PhaseTimes, .. result.PhaseTimes]),
        ]);
        return page;
    }

    private static HtmlPage Start(Controller controller, string untitled) =>
        new(controller.Problem.Name.Length > 0 ? controller.Problem.Name : untitled);

    private static void AddProblem(HtmlPage page, Controller controller)
    {
        ProblemSummary summary = new(controller.Plant);
        page.Heading("What was solved");
        page.FormulasAndTables(summary.Formulas(), summary.Tables());
    }

    private static void AddRobustness(HtmlPage page, Controller controller, VerificationReport report, StressTable stress)
    {
        VerificationFacts evidence = new(report);
        if (!stress.IsEmpty)
        {
            page.Heading("How far the plant may be from its model");
            page.Table(stress.Rows, stress.Method);
        }

        page.Heading(controller.Chain is null ? "Margins at the set-point" : "Margins at the set-point, of the law alone");
        page.Facts(evidence.Margins());
        if (report.Chain is not null)
        {
            page.Heading("From readings to inputs");
            page.Facts(evidence.WholeChain(controller.Problem.StateNames));
        }
    }

    private static void AddEvidence(
        HtmlPage page, Controller controller, VerificationReport report, CancellationToken cancellation)
    {
        Controller law = controller.Law;
        VerificationFacts evidence = new(report);
        page.Heading(controller.Chain is null ? "The closed loop, beside LQR's" : "The law when it is told the state, beside LQR");
        page.Facts(evidence.ClosedLoop());
        IEnumerable<Figure> starts = new StartFigures(law, report).All();
        IEnumerable<Figure> runs = new RunFigures(law, cancellation).From(report);
        page.Figures([.. starts, .. runs]);

        page.Heading("The law");
        page.Facts(law.Method == SolverMethod.Value ? evidence.ValueFunction() : evidence.FittedCost());
        page.Figures(new LawFigures(law).All());
    }

    private static IEnumerable<string> Sentences(Solution solution)
    {
        Controller controller = solution.UnverifiedController;
        string message = solution.Message;
        if (solution.Status is SolveStatus.BudgetReached or SolveStatus.TimeLimitReached)
        {
            message += " That is no fault: the controller passed every check.";
        }

        if (solution.Succeeded && controller is { CenterCount: 0, Method: SolverMethod.Value })
        {
            message += " The law is that of LQR's value function, and needs no centers.";
        }

        return [message, .. solution.Notes];
    }

    private static string MethodOf(Controller controller) =>
        controller.Method == SolverMethod.Value ? "value (HJB equation)" : "policy (optimal trajectories)";

    private static IEnumerable<Fact> Facts(Results results, Func<string, bool> isWanted)
    {
        Results wanted = [];
        foreach ((string name, string? label, object? value) in results.Where(entry => isWanted(entry.Name)))
        {
            wanted.Add(name, label, value);
        }

        return wanted.Rows.Select(row => new Fact(row.Label, row.Text));
    }

    private static Chart SelectionChart() => new("centers", "greedy residual", logarithmic: true);

    private static Figure[] Convergence(Solution solution)
    {
        if (solution.Rounds.Count == 0 || solution.UnverifiedController.Method != SolverMethod.Value)
        {
            return [];
        }

        Chart selection = SelectionChart();
        Chart iteration = new("policy iteration", "HJB residual", logarithmic: true);
        int iterations = 0;
        IEnumerable<SolveRound> rounds = solution.Rounds.TakeLast(Palette.Series.Length);
        foreach ((SolveRound round, OxyColor color) in rounds.Zip(Palette.Series))
        {
            selection.Line(null, Numbered(round.SelectionHistory), color);
            IEnumerable<double> residuals = round.Iterations.Select(record => record.HjbResidual);
            iteration.Line(null, Numbered(residuals, iterations), color, marked: true);
            iterations += round.Iterations.Count;
        }

        DataPoint[] finalResidual = [new(0, solution.HjbResidual), new(iterations + 1, solution.HjbResidual)];
        iteration.Line("fresh states, at the end", finalResidual, Palette.Gray, dashed: true);
        return
        [
            new(selection, SelectionCaption + " Each color is one round."),
            new(iteration, "The relative HJB residual at each round's centers."),
        ];
    }

    private static Figure Phases(IReadOnlyCollection<KeyValuePair<string, TimeSpan>> phases)
    {
        string[] names = [.. phases.Select(phase => phase.Key)];
        Chart bars = Chart.Bars("seconds", names, phases.Select(phase => phase.Value.TotalSeconds));
        return new(bars, "The time of each phase.");
    }

    private static IEnumerable<DataPoint> Numbered(IEnumerable<double> values, int before = 0) =>
        values.Select((value, k) => new DataPoint(before + k + 1, value));
}
