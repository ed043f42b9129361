using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Support;
using RkhsPi.Trajectories;
using RkhsPi.ValueFit;

namespace RkhsPi.Synthesis;

/// <summary>
/// Solves by the method that suits the problem. The value method is far more accurate where it works, so it goes first,
/// and is left at the first sign that it will not.
/// </summary>
internal sealed class MethodChoice(Deadline deadline)
{
    // After the first small round, saturated plants have residuals from 0.7, and nine smooth ones in ten below this.
    private const double RoughResidual = 0.3;

    // With many states, later rounds are expensive and gain little, so the first must already be good.
    private const double RoughResidualWithManyStates = 0.01;

    // A verified value law is kept unless it has both a residual and a loss above these.
    private const double AccurateResidual = 1e-2;
    private const double SmallLoss = 0.01;

    // The policy method needs some hundred trajectories. It is no choice if a pack of them takes more seconds than this.
    private const double MostSecondsPerPack = 1;

    private readonly Plant plant = deadline.Fitting.Plant;
    private readonly SolverOptions options = deadline.Fitting.Options;

    private TrajectorySearch Search => field ??= deadline.Fitting.Clock.Time("model", () => new TrajectorySearch(plant));

    // Whoever sets the kernel, the iteration or a strict residual is asking for a value function.
    private bool AsksForValue =>
        options.Method == SolverMethod.Value
        || deadline.Fitting.ForSinglePrecision
        || options is not { Profile: null, Degree: null, Gamma: null, StateScale: null }
        || options is not { EnforceBounds: null, QuadraticPart: true }
        || options.AcceptableResidual < AcceptanceDefaults.Tolerance;

    private bool MayHaveKinks => plant.Law.HasLimits || plant.Periodic.Contains(true);

    private bool MayUsePolicy => !AsksForValue && CanAffordPolicy(Search);

    public static bool CanAffordPolicy(TrajectorySearch search) =>
        search.Scales.AreWorkable && search.EstimatedSeconds(1) <= MostSecondsPerPack;

    public Solution Solve()
    {
        if (options.Method == SolverMethod.Policy || plant.BeyondHjb is not null)
        {
            return new PolicyMethod(deadline, Search, []).Solve();
        }

        ValueMethod value = new(deadline);
        string? trouble = null;
        deadline.Try(() => trouble = AsksForValue ? null : EarlyTrouble(value.Fitter));
        if (trouble is not null && MayUsePolicy)
        {
            return ByPolicy(trouble, []);
        }

        Solution byValue = value.Solve();
        if (IsKept(byValue) || deadline.HasEndedFitting || !MayUsePolicy)
        {
            return byValue;
        }

        string reason = byValue.Succeeded
            ? "The value function gave a costlier law"
            : "No value function passed the verification";
        Start[] lost = [.. byValue.Verification.Trials.Where(trial => trial.IsRecorded).Select(trial => trial.Start)];
        Solution byPolicy = ByPolicy(reason, lost);
        bool valueWins = byValue.Succeeded && !(byPolicy.Succeeded && Loss(byPolicy) < Loss(byValue));
        return valueWins ? byValue : byPolicy;
    }

    private static double Loss(Solution solution) => (solution.Verification.CostRatioToOptimal ?? 1) - 1;

    private static bool IsKept(Solution solution) =>
        solution.Succeeded && (solution.HjbResidual <= AccurateResidual || Loss(solution) <= SmallLoss);

    // Returns why a value fit will not work, or null.
    private string? EarlyTrouble(ValueFitter fitter)
    {
        FitQuality first = fitter.LookFirst();

        // Where limits or a turn of an angle make LQR lose the plant, the value function has kinks.
        bool givenPolicyWorks = options.InitialPolicy is not null && first.LostShare == 0;
        if (first.LqrLostShare > 0 && !givenPolicyWorks && MayHaveKinks)
        {
            return Invariant($"LQR fails in {Math.Ceiling(100 * first.LqrLostShare)}% of the runs");
        }

        // A value function that is only steep looks rough too, but one more round lowers its residual some thirtyfold.
        const string TooRough = "The value function is too rough for a smooth fit";
        double rough = plant.HasManyStates ? RoughResidualWithManyStates : RoughResidual;
        bool mayBeSteep = !MayHaveKinks && !plant.HasManyStates;
        if (first.LqrLostShare == 0 && first.Residual > rough && !mayBeSteep)
        {
            return TooRough;
        }

        FitQuality stable = fitter.Stabilize();
        if (fitter.SolvedExtent is not null)
        {
            return "No value function stabilized the whole domain";
        }

        double residual = stable.Residual > rough && mayBeSteep ? fitter.Refine().Residual : stable.Residual;
        return residual > rough ? TooRough : null;
    }

    private Solution ByPolicy(string reason, Start[] failedBefore)
    {
        Solution solution = new PolicyMethod(deadline, Search, failedBefore).Solve();
        return solution with { Notes = [$"{reason}, so the law was fitted to optimal trajectories.", .. solution.Notes] };
    }
}
