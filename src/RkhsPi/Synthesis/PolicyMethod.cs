using RkhsPi.PolicyFit;
using RkhsPi.Problems;
using RkhsPi.Trajectories;

namespace RkhsPi.Synthesis;

/// <summary>Fits a policy law, verifies it, mends it where the verification finds it failing, and words the outcome.</summary>
internal sealed class PolicyMethod(Deadline deadline, TrajectorySearch search)
{
    // Each mending is one more chance for a law that fails rarely to pass by luck, so there are few.
    private const int MostMendings = 2;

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
        VerificationReport report = FinalCheck.Run(controller, options, deadline);
        SolverOptions verifiedWith = options;
        for (int attempt = 1; attempt <= MostMendings && stop is not (null or PolicyStop.Hopeless) && !report.Verified; attempt++)
        {
            Start[] lost = [.. report.Trials.Where(trial => trial.IsLost).Select(trial => trial.Start)];
            bool mended = false;
            if (lost.Length == 0 || !deadline.Try(() => mended = fitter.Mend(lost)))
            {
                break;
            }

            if (mended)
            {
                controller = fitter.Best()!;

                // The law has now been trained on the last verification's starts, so it needs others.
                verifiedWith = options with { Seed = options.Seed + attempt };
                report = FinalCheck.Run(controller, verifiedWith, deadline);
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
        return report.LostRuns == 0 ? $"{more}, raise acceptable_loss, or {Shrink}" : $"{more}, or {Shrink}";
    }
}
