using RkhsPi.Analysis;
using RkhsPi.PolicyFit;
using RkhsPi.Problems;
using RkhsPi.Trajectories;

namespace RkhsPi.Synthesis;

/// <summary>Fits a policy law, verifies it, mends it where the verification finds it failing, and words the outcome.</summary>
internal sealed class PolicyMethod(Deadline deadline, TrajectorySearch search)
{
    // Each mending is one more chance for a law that fails rarely to pass by luck, so there are few.
    private const int MostMendings = 2;

    // So many of the failures that the fit knows of are run again, accurately.
    private const int MostRechecked = 32;

    private readonly SolverOptions options = deadline.Fitting.Options;
    private readonly Plant plant = deadline.Fitting.Plant;
    private readonly PolicyFitter fitter = new(deadline.Fitting, search);

    public Solution Solve()
    {
        if (!search.Scales.AreWorkable)
        {
            const string TooStiff = "The plant's fastest motion is over 2000 times as fast as its loop settles, which is beyond the policy method.";
            VerificationReport refusal = FinalCheck.NotRun(TooStiff);
            return new Solution(SolveStatus.Failed, $"{TooStiff} Replace the fastest states by their steady values.", Lqr(), refusal);
        }

        PolicyStop? stop = null;
        deadline.Try(() => stop = fitter.Run());
        Controller controller = fitter.Best() ?? Lqr();
        VerificationReport report = Verify(controller, options);
        SolverOptions verifiedWith = options;
        for (int attempt = 1; attempt <= MostMendings && stop is not (null or PolicyStop.Hopeless) && !report.Verified; attempt++)
        {
            Start[] lost = [.. report.Trials.Where(trial => trial.IsLost).Select(trial => trial.Start)];
            bool mended = false;
            if ((lost.Length == 0 && fitter.Failures.Length == 0) || !deadline.Try(() => mended = fitter.Mend(lost)))
            {
                break;
            }

            if (mended)
            {
                controller = fitter.Best()!;

                // The law has now been trained on the last verification's starts, so it needs others.
                verifiedWith = options with { Seed = options.Seed + attempt };
                report = Verify(controller, verifiedWith);
            }
        }

        SolveStatus status = report.Verified ? StatusOf(stop) : SolveStatus.Failed;
        string message = report.Verified ? Success(status, report) : $"{string.Join(" ", report.Failures)} {Advice(stop, report)}";
        return new Solution(status, message, controller.WithSettings(verifiedWith), report) { Notes = report.Notes };
    }

    private static SolveStatus StatusOf(PolicyStop? stop) => stop switch
    {
        null => SolveStatus.TimeLimitReached,
        PolicyStop.CostReached => SolveStatus.Converged,
        _ => SolveStatus.BudgetReached,
    };

    private static string Success(SolveStatus status, VerificationReport report)
    {
        string stop = status switch
        {
            SolveStatus.Converged => "because little was left to gain",
            SolveStatus.TimeLimitReached => "at its time limit",
            _ => "after its last round",
        };
        return Invariant($"Verified in {report.Runs} closed-loop runs, at {report.CostRatioToOptimal:F3} times the cost of optimal trajectories. ")
            + $"The solve stopped {stop}.";
    }

    // The fit has tried many more starts than the verification does, and what it knows to go wrong counts too.
    private VerificationReport Verify(Controller controller, SolverOptions settings)
    {
        VerificationReport report = FinalCheck.Run(controller, settings, deadline);
        if (!report.Verified)
        {
            return report;
        }

        IEnumerable<Failure> suspected = fitter.Failures.OrderBy(failure => failure.IsMarginal).Take(MostRechecked);
        Failure[] failures = [.. suspected.Where(failure => FailsInEarnest(controller, failure.Start))];
        string Count(Failure[] some) => Invariant($"{some.Length} of {fitter.ExaminedStarts} runs during the solve");
        if (failures.Where(failure => !failure.IsMarginal).ToArray() is [Failure first, ..] plain)
        {
            string start = first.Start.Plant.Describe(first.Start.State);
            string fate = first.Run.Arrives ? "breaks a state limit" : "does not reach the set-point";
            return report with { Failures = [$"{Count(plain)} failed although there is a way home. The one from {start} {fate}."] };
        }

        if (failures.MaxBy(failure => failure.Run.LimitExcess) is not { } worst)
        {
            return report;
        }

        string note = Invariant($"{Count(failures)} pass a state limit, by up to {100 * worst.Run.LimitExcess:G2}% of its distance from ")
            + $"the set-point. They start where it can barely be kept, such as at {worst.Start.Plant.Describe(worst.Start.State)}.";
        return report with { Notes = [.. report.Notes, note] };
    }

    // The fit's own runs are coarse and impatient.
    private static bool FailsInEarnest(Controller controller, Start start)
    {
        const double RunTolerance = 1e-6;
        void Law(ReadOnlySpan<double> state, Span<double> input) => controller.EvaluateAt(state, start.Plant.Parameters, input);
        return !ClosedLoop.RunAll(start.Plant, Law, [start.State], RunTolerance, record: false, CancellationToken.None)[0].Succeeded;
    }

    private Controller Lqr() => LawBuilder.Lqr(plant, search.Scales);

    private string Advice(PolicyStop? stop, VerificationReport report)
    {
        const string Shrink = "shrink the domain toward the set-point.";
        if (stop is null || report.Runs == 0)
        {
            return "Allow more time.";
        }

        if (report.UnsavableStarts > 0 && (!plant.Limits.Any || report.FeasibleFraction == 0))
        {
            string widen = plant.Law.HasLimits || plant.Limits.Any ? "Widen the limits" : "Check the model";
            return plant.SampleTime is null ? $"{widen}, or {Shrink}" : $"{widen}, sample more often, or {Shrink}";
        }

        string more = Invariant($"Raise max_centers above {fitter.MostCenters}, try another seed");
        return report.CostRatioToOptimal > 1 + options.AcceptableLoss ? $"{more}, raise acceptable_loss, or {Shrink}" : $"{more}, or {Shrink}";
    }
}
