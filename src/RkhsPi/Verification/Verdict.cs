using RkhsPi.Simulations;
using RkhsPi.Support;

namespace RkhsPi.Verification;

/// <summary>
/// The one place where a controller is accepted, for a solve, a verification, an export and a smaller refit alike.
/// </summary>
internal sealed class Verdict(
    Controller controller, VerificationOptions options, LoopBuilder loops, VerificationReport report, Findings findings)
{
    // The slack covers the error of the integration where the two laws are nearly the same.
    private const double MaxCostRatioToLqr = 1.001;

    // Few starts are compared on the smaller scales, and each alone, so their mean may lose this many times as much.
    private const double NearLossFactor = 2;

    private const string Skipped = "An earlier check ended the verification.";
    private const string SaidElsewhere = "The search found runs that do not arrive, or break a limit.";

    private const string OtherLoop = "With a changed plant, a delay or another period, the verdict is on arrival and "
        + "the state limits alone, and not on the cost.";

    private readonly RunChecks runs = new(controller.Plant, findings.Trials, report);

    private bool IsValueLaw => controller.Method == SolverMethod.Value;

    // A value law that misses its own equation must show by its costs that this does not matter. A tolerance below the
    // default is a demand on v itself.
    private bool CostsExcuseValue
    {
        get
        {
            double most = 1 + Math.Min(options.AcceptableLoss, options.Tolerance);
            bool costsAreLow = report.CostRatioToOptimal <= most && findings.NearCostRatio <= most;
            return costsAreLow && options.Tolerance >= AcceptanceDefaults.Tolerance;
        }
    }

    /// <summary>
    /// The report with its verdict. A controller is verified if no check fails, and every required one was measured.
    /// Each other check that was not measured gets a note.
    /// </summary>
    public VerificationReport Decide()
    {
        VerificationCheck[] checks = [.. Checks()];
        string[] Said(CheckOutcome outcome, bool isRequired) =>
        [
            .. checks.Where(check => check.Outcome == outcome && check.IsRequired == isRequired)
                .SelectMany(check => check.Findings).Distinct().Except([Skipped, SaidElsewhere]),
        ];

        string[] failures = [.. Said(CheckOutcome.Failed, true), .. Said(CheckOutcome.NotMeasured, true)];
        bool isVerified = checks.All(check => check.Outcome == CheckOutcome.Passed || !check.IsRequired);
        return report with
        {
            Checks = checks,
            Failures = isVerified || failures.Length > 0 ? failures : [Skipped],
            Notes = [.. Notes(isVerified), .. Said(CheckOutcome.NotMeasured, false)],
            Summary = Summary(isVerified),
            Trials = findings.Trials,
        };
    }

    /// <summary>
    /// The verdict on a controller with a chain, from that on its law. Both must pass. The chain's evidence is null if the
    /// law has failed, or else if it was interrupted for the given reason.
    /// </summary>
    public static VerificationReport OfChain(
        Controller controller, VerificationReport ofLaw, ChainReport? evidence, string? interruption = null)
    {
        const string Name = "chain";
        ChainChecks? words = evidence is null ? null : new ChainChecks(controller.Plant, evidence);
        VerificationCheck check = words is null
            ? VerificationCheck.NotMeasured(Name, interruption ?? Skipped, isRequired: true)
            : VerificationCheck.Of(Name, words.Failures());
        bool isVerified = ofLaw.Verified && check.Outcome == CheckOutcome.Passed;
        return ofLaw with
        {
            Chain = evidence,
            StateLimitExcess = evidence is null ? ofLaw.StateLimitExcess : evidence.LimitExcess,
            Checks = [.. ofLaw.Checks, check],
            Failures = ofLaw.Verified ? check.Findings : ofLaw.Failures,
            Notes = [.. ofLaw.Notes, .. words?.Notes() ?? []],
            Summary = isVerified ? $"{ofLaw.Summary} {words!.Summary}" : VerificationReport.Empty.Summary,
        };
    }

    /// <summary>What a value law fails of the checks that low costs would excuse.</summary>
    public IEnumerable<string> ValueFailures()
    {
        if (!IsValueLaw || !loops.IsAsDesigned)
        {
            yield break;
        }

        double tolerance = options.Tolerance;
        if (report.HjbResidual > tolerance)
        {
            yield return $"The relative HJB residual on fresh states is {AboveTolerance(report.HjbResidual)}.";
        }

        // Uniform states are rarely near the set-point, and their costs dwarf those there.
        if (report.NearHjbResidual > tolerance)
        {
            yield return $"The relative HJB residual near the set-point is {AboveTolerance(report.NearHjbResidual)}: "
                + "the model may change faster there than the centers resolve.";
        }

        if (report.ValueError > tolerance)
        {
            yield return $"The value function is off the closed-loop cost by {AboveTolerance(report.ValueError)}.";
        }

        if (report.CostRatioToLqr > MaxCostRatioToLqr)
        {
            yield return Invariant($"The mean cost is {report.CostRatioToLqr:G5} times LQR's.");
        }
    }

    private IEnumerable<VerificationCheck> Checks()
    {
        if (controller.Record is { } record)
        {
            const string Forced = "The solve that made this controller failed, so it must be solved again: ";
            yield return VerificationCheck.Of("solve", record.Failures.Take(1).Select(failure => Forced + failure));
        }

        yield return findings.Model ?? NotReached("model");
        yield return findings.Stability ?? NotReached("stability");
        yield return findings.Rounding ?? NotReached("rounding");

        // What is wrong at the set-point explains the lost runs too.
        bool judgesRuns = findings.Stability?.Outcome == CheckOutcome.Passed && report.Runs > 0;
        yield return judgesRuns ? VerificationCheck.Of("arrival", runs.ArrivalFailures()) : NotReached("arrival");
        if (controller.Plant.Limits.Any)
        {
            yield return judgesRuns ? VerificationCheck.Of("limits", runs.LimitFailures()) : NotReached("limits");
        }

        yield return SearchCheck();
        yield return CostCheck();
        if (IsValueLaw)
        {
            yield return report.MeasuredValue ? ValueCheck() : NotReached("value");
        }

        if (options.ReferenceSolutions > 0)
        {
            yield return ReferenceCheck();
        }
    }

    private VerificationCheck NotReached(string name) =>
        VerificationCheck.NotMeasured(name, findings.Interruption ?? Skipped, isRequired: true);

    // The failures that the search finds count among those of arrival and the limits.
    private VerificationCheck SearchCheck()
    {
        if (findings.WantedRuns is not int wanted)
        {
            return NotReached("search");
        }

        if (findings.Trials.Any(trial => trial.IsFailure))
        {
            return VerificationCheck.Of("search", SaidElsewhere);
        }

        if (report.Runs >= VerificationOptions.StandardRuns)
        {
            return VerificationCheck.Of("search");
        }

        string cause = report.Runs < wanted ? "the runs of this loop are too expensive" : "no more were asked for";
        string reason = Invariant($"Rare failures were not measured: that takes {VerificationOptions.StandardRuns} runs, ")
            + Invariant($"and {report.Runs} were made, since {cause}.");
        return VerificationCheck.NotMeasured("search", reason, isRequired: false);
    }

    private VerificationCheck CostCheck()
    {
        if (!loops.IsAsDesigned)
        {
            return VerificationCheck.NotMeasured("cost", OtherLoop, isRequired: false);
        }

        if (!findings.HasComparedCosts)
        {
            return NotReached("cost");
        }

        // A policy law has no other evidence that it is any good.
        if (report.CostRatioToOptimal is not double ratio)
        {
            const string Reason = "No optimal trajectory was found to compare the controller's cost with.";
            return VerificationCheck.NotMeasured("cost", Reason, isRequired: !IsValueLaw);
        }

        double most = 1 + options.AcceptableLoss;
        if (ratio > most)
        {
            string fault =
                Invariant($"The closed-loop cost is {ratio:G4} times that of optimal trajectories, above {most}.");
            return VerificationCheck.Of("cost", fault);
        }

        if (!IsValueLaw && findings.NearCostRatio is null)
        {
            const string Reason =
                "The cost of small moves was not measured, since their optimal trajectories were not found.";
            return VerificationCheck.NotMeasured("cost", Reason, isRequired: false);
        }

        string nearFault = Invariant($"From starts near the set-point, the cost is {findings.NearCostRatio:G3} times ")
            + "that of optimal trajectories.";
        bool losesNear = findings.NearCostRatio > 1 + NearLossFactor * options.AcceptableLoss;
        return VerificationCheck.Of("cost", losesNear ? nearFault : null);
    }

    private VerificationCheck ValueCheck()
    {
        const string Negative =
            "The value function is negative in the domain, so it is not the true solution of the HJB equation.";
        if (report.NonNegative && !loops.IsAsDesigned)
        {
            return VerificationCheck.NotMeasured("value", OtherLoop, isRequired: false);
        }

        IEnumerable<string> unexcused = CostsExcuseValue ? [] : ValueFailures();
        return VerificationCheck.Of("value", [report.NonNegative ? null : Negative, .. unexcused]);
    }

    private VerificationCheck ReferenceCheck()
    {
        if (2 * report.ReferenceSolutions < options.ReferenceSolutions)
        {
            string reason = Invariant($"Only {report.ReferenceSolutions} of {options.ReferenceSolutions} ")
                + "open-loop solutions converged, which is too few to compare with. "
                + "That is no fault found in the controller; verify without them.";
            return VerificationCheck.NotMeasured("reference", reason, isRequired: true);
        }

        string fault = $"The value function is off the open-loop solutions by {AboveTolerance(report.ReferenceError)}.";
        return VerificationCheck.Of("reference", IsValueLaw && report.ReferenceError > options.Tolerance ? fault : null);
    }

    private IEnumerable<string> Notes(bool isVerified)
    {
        Trial[] accurate = [.. findings.Trials.Where(trial => trial.IsSampled && trial.HasLqrRun)];
        int wrapped = accurate.Count(trial => trial.Run.Wrapped);
        if (IsValueLaw && wrapped > 0)
        {
            yield return Invariant($"In {wrapped} of {accurate.Length} runs an angle wraps. ")
                + "The controller always aims for the nearer way round, which may not be the cheaper one there.";
        }

        if (isVerified && CostsExcuseValue && ValueFailures().Any())
        {
            yield return "The controller passes on its closed-loop cost, but do not rely on its value function. "
                + string.Join(" ", ValueFailures());
        }

        if (isVerified && findings.Interruption is not null)
        {
            yield return "The time ran out before the margins were measured.";
        }

        foreach (string note in runs.Notes())
        {
            yield return note;
        }
    }

    private string Summary(bool isVerified)
    {
        if (!isVerified)
        {
            return "Not verified.";
        }

        string covered = report.SavableFraction == 1 && report.UnsavableStarts > 0
            ? "all of the domain but some of its edges"
            : $"{Spelling.Percent(report.SavableFraction)} of the domain";
        string precision = options.SinglePrecision ? " in single precision" : "";
        string cost = report.CostRatioToOptimal is double ratio
            ? Invariant($", at {ratio:F3} times the cost of optimal trajectories")
            : "";
        int runCount = report.Runs - report.UnsavableStarts;
        return Invariant($"Verified{precision} on {covered}, in {runCount} closed-loop runs{cost}.");
    }

    private string AboveTolerance(double? error) => Invariant($"{error:G2}, above {options.Tolerance}");
}
