using RkhsPi.Margins;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Support;

namespace RkhsPi.Verification;

/// <summary>The rules by which a controller passes or fails, and their wording.</summary>
/// <param name="controller">The controller.</param>
/// <param name="options">The settings of the verification.</param>
/// <param name="loops">The loops that were run.</param>
/// <param name="report">The figures.</param>
internal sealed class Verdict(
    Controller controller, VerificationOptions options, LoopBuilder loops, VerificationReport report)
{
    // The slack covers the error of the integration where the two laws are nearly the same.
    private const double MaxCostRatioToLqr = 1.001;

    // A changed plant that rests further off than this share of the domain's half-width does so by more than rounding.
    private const double RoundingOffset = 1e-8;

    // Few starts are compared near the set-point, and each alone, so their mean may lose this many times as much.
    private const double NearLossFactor = 2;

    /// <summary>The trials from the sampled starts.</summary>
    public Trial[] Trials { get; init; } = [];

    /// <summary>The trials from states near the set-point where the loop is least linear.</summary>
    public Trial[] Suspects { get; init; } = [];

    /// <summary>The linearised loop at the parameters' nominal values, and at the corners of their range.</summary>
    public LinearLoop[] Linearized { get; init; } = [];

    /// <summary>The mean of the cost over the least from starts near the set-point, if that was measured.</summary>
    public double? NearCostRatio { get; init; }

    private bool IsValueLaw => controller.Method == SolverMethod.Value;

    // A value law that misses its own equation must show by its costs that this does not matter. A tolerance below the
    // default is a demand on v itself.
    private bool CostsExcuseValue
    {
        get
        {
            double most = 1 + Math.Min(options.AcceptableLoss, options.Tolerance);
            bool costsAreLow = report.CostRatioToOptimal <= most && NearCostRatio <= most;
            return costsAreLow && options.Tolerance >= Acceptance.DefaultTolerance;
        }
    }

    public IEnumerable<string> Failures()
    {
        if (IsValueLaw && !report.NonNegative)
        {
            yield return "The value function is negative in the domain, "
                + "so it is not the true solution of the HJB equation.";
        }

        // What is wrong at the set-point explains the lost runs too.
        IEnumerable<string> ofLoop = SetpointFailure() is string failure ? [failure] : RunFailures();
        IEnumerable<string> ofValue = CostsExcuseValue ? [] : ValueFailures();
        foreach (string sentence in ofLoop.Concat(ofValue).Concat(CostFailures()).Concat(ReferenceFailures()))
        {
            yield return sentence;
        }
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

    public IEnumerable<string> Notes()
    {
        int wrapped = Trials.Count(trial => trial.Run.Wrapped);
        if (IsValueLaw && wrapped > 0)
        {
            yield return Invariant($"In {wrapped} of {Trials.Length} runs an angle wraps. ")
                + "The controller always aims for the nearer way round, which may not be the cheaper one there.";
        }

        if (CostsExcuseValue && ValueFailures().Any() && !Failures().Any())
        {
            yield return "The controller passes on its closed-loop cost, but do not rely on its value function. "
                + string.Join(" ", ValueFailures());
        }

        if (controller.Plant.Limits.Any && report.UnsavableStarts > 0 && report.UnsavableStarts < Trials.Length)
        {
            yield return Invariant($"From {report.UnsavableStarts} of {Trials.Length} starts ")
                + "no input was found that keeps the state limits. "
                + Invariant($"The verdict is about the rest, about {100 * report.SavableFraction:F0}% of the domain.");
        }

        if (!loops.IsAsDesigned)
        {
            yield return "With a changed plant or a delay, the verdict is on arrival and the state limits alone, "
                + "and not on the cost.";
        }
    }

    private string? SetpointFailure()
    {
        if (Linearized.FirstOrDefault(linear => !linear.IsStable) is { } unstable)
        {
            string cause = unstable.DelayMargin is double margin
                ? Invariant($": the delay is above its margin of {margin:G3}")
                : "";
            return $"The closed loop is unstable at the set-point{AtParameters(unstable)}{cause}.";
        }

        bool RestsElsewhere(LinearLoop linear) =>
            !linear.RestsAtSetpoint || (loops.ChangesPlant && linear.RestOffset > RoundingOffset);
        if (Linearized.FirstOrDefault(RestsElsewhere) is { } offset)
        {
            const string Advice = " The changed plant needs another holding input, which integral action would find.";
            string place = offset.Loop.Plant.Describe(offset.RestPoint);
            string sentence = $"The closed loop does not rest at the set-point, but near {place}.";
            return loops.ChangesPlant ? sentence + Advice : sentence;
        }

        return null;
    }

    private static string AtParameters(LinearLoop linear) =>
        linear.Loop.Plant.Parameters.Length == 0 ? "" : $" with {linear.Loop.Plant.DescribeParameters()}";

    private IEnumerable<string> RunFailures()
    {
        Trial[] lost = [.. Trials.Where(trial => trial.IsLost)];
        Trial[] astray = [.. lost.Where(trial => !trial.Run.Arrived && trial.Run.Ending != RunEnding.Undecided)];
        Trial[] undecided = [.. lost.Where(trial => trial.Run.Ending == RunEnding.Undecided)];
        Trial[] beyondLimit = [.. lost.Where(trial => trial.Run.Arrived)];
        if (astray.Length > 0)
        {
            yield return $"{Count(astray)} closed-loop runs do not reach the set-point, "
                + $"such as the one from {astray[0].Describe()}, "
                + $"which {Fate(astray[0])}.";
        }

        if (undecided.Length > 0)
        {
            yield return $"{Count(undecided)} closed-loop runs swing too often to be followed, such as the one from "
                + $"{undecided[0].Describe()}. They may arrive: with fewer runs, each is followed further.";
        }

        if (beyondLimit.MaxBy(trial => trial.Run.LimitExcess) is { } worst)
        {
            yield return $"{Count(beyondLimit)} closed-loop runs break a state limit that can be kept. "
                + $"The one from {worst.Describe()} "
                + Invariant($"passes it by {100 * worst.Run.LimitExcess:0.##}% of its distance from the set-point.");
        }

        bool IsTrapped(Trial trial) => !trial.Run.Arrived && !(trial.IsInfeasible && controller.Plant.Limits.Any);
        if (lost.Length == 0 && InfeasibilityFailure() is null && Suspects.FirstOrDefault(IsTrapped) is { } trapped)
        {
            yield return $"A run from near the set-point, at {trapped.Describe()}, does not reach it: "
                + $"it {Fate(trapped)}.";
        }

        if (InfeasibilityFailure() is string failure)
        {
            yield return failure;
        }
    }

    private string? InfeasibilityFailure()
    {
        Plant plant = controller.Plant;
        Trial[] infeasible = [.. Trials.Where(trial => trial.IsInfeasible)];
        if (plant.Limits.Any)
        {
            const string NoneFeasible = "The limits are too tight for the domain: no start was found that keeps them.";
            return infeasible.Length < Trials.Length ? null : NoneFeasible;
        }

        if (infeasible.Length == 0)
        {
            return null;
        }

        string finding =
            $"No input was found that brings back {Count(infeasible)} starts, such as {infeasible[0].Describe()}.";
        if (report.SavableFraction == 1)
        {
            string suspicion =
                plant.Law.HasLimits ? "The limits may be too tight for" : "The plant may be beyond control at";
            return $"{suspicion} the edges of the domain. {finding}";
        }

        string cause =
            plant.Law.HasLimits ? "The limits are too tight for the domain" : "The domain is too wide for this plant";
        return Invariant($"{cause}: about {100 * report.SavableFraction:F0}% of it is feasible. {finding}");
    }

    private IEnumerable<string> CostFailures()
    {
        if (!loops.IsAsDesigned)
        {
            yield break;
        }

        double most = 1 + options.AcceptableLoss;
        if (report.CostRatioToOptimal > most)
        {
            yield return Invariant($"The closed-loop cost is {report.CostRatioToOptimal:G4} times that of ")
                + Invariant($"optimal trajectories, above {most}.");
        }
        else if (NearCostRatio > 1 + NearLossFactor * options.AcceptableLoss)
        {
            yield return Invariant($"From starts near the set-point, the cost is {NearCostRatio:G3} times that of ")
                + "optimal trajectories.";
        }

        // A policy law has no other evidence that it is any good.
        if (!IsValueLaw && report.CostRatioToOptimal is null && Trials.Any(trial => trial.Run.Succeeded))
        {
            yield return "No optimal trajectory was found to compare the controller's cost with.";
        }
    }

    private IEnumerable<string> ReferenceFailures()
    {
        if (IsValueLaw && report.ReferenceError > options.Tolerance)
        {
            yield return $"The value function is off the open-loop solutions by {AboveTolerance(report.ReferenceError)}.";
        }

        if (2 * report.ReferenceSolutions < options.ReferenceSolutions)
        {
            yield return Invariant($"Only {report.ReferenceSolutions} of {options.ReferenceSolutions} ")
                + "open-loop solutions converged, "
                + "which is too few to compare with. That is no fault found in the controller; verify without them.";
        }
    }

    private string AboveTolerance(double? error) => Invariant($"{error:G2}, above {options.Tolerance}");

    private string Count(Trial[] some) => Invariant($"{some.Length} of {Trials.Length}");

    private static string Fate(Trial trial) => trial.Run.Ending switch
    {
        RunEnding.Stuck => $"sticks at {trial.Start.Plant.Describe(trial.Run.End)}",
        RunEnding.Escaped => "runs away",
        RunEnding.Undecided => "swings too often to be followed",
        _ => "keeps moving and comes no nearer",
    };
}
