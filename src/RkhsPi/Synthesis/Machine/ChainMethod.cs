using RkhsPi.Feedback;
using RkhsPi.Fitting;
using RkhsPi.Formulas;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using RkhsPi.Trajectories;
using RkhsPi.Verification;

namespace RkhsPi.Synthesis;

/// <summary>
/// Solves a problem with sensors, uncertain parameters, a delay or rates. It fits a law to the <see cref="LawProblem"/>, tunes
/// an estimator on that law, and has the whole chain verified. Where that breaks a limit, it tries again with more reserve.
/// </summary>
internal sealed class ChainMethod
{
    // Shares of a limit's distance from the set-point.
    private const double FirstReserve = 0.03;
    private const double MostReserve = 0.3;

    // A limit's reserve grows by this many times what it was passed by, and by the first reserve again.
    private const double ReserveFactor = 1.5;
    private const int MostAttempts = 3;

    // The law gets this share of a time limit.
    private const double LawShare = 0.6;

    private readonly SynthesisContext context;
    private readonly Deadline deadline;
    private readonly Plant plant;
    private readonly EstimatorModel model;
    private readonly double[] inputSizes;
    private readonly StepRule rule;

    public ChainMethod(Deadline deadline)
    {
        this.deadline = deadline;
        context = deadline.Verifying;
        plant = context.Plant;
        Observability.Check(plant);
        model = new EstimatorModel(plant);
        TimeScales scales = new BatchedPlant(plant).Scales;
        inputSizes = scales.InputSizes;
        rule = StepRuleChoice.Find(model, scales, inputSizes);
    }

    public Solution Solve()
    {
        double[] shares = [.. plant.Limits.All.Select(limit => model.HasCovariance && IsEstimated(limit) ? FirstReserve : 0)];
        for (int attempt = 1; ; attempt++)
        {
            Solution solution = SolveWith(shares);
            double[] wider = [.. shares.Select((share, k) => Widened(share, k, solution.Verification.Chain?.Lost ?? []))];
            if (solution.Succeeded || attempt == MostAttempts || wider.SequenceEqual(shares) || context.Options.TimeLimit is not null)
            {
                return solution;
            }

            shares = wider;
        }
    }

    // A limit on the inputs alone is kept exactly, and one that the set-point lies on has no room to give.
    private bool IsEstimated(Limit limit)
    {
        int firstUncertain = plant.N + model.GivenCount;
        bool IsUncertain(Expression node) => node.FirstVariable >= firstUncertain && node.LastVariable < model.FirstInput;
        bool usesEstimate = limit.Kind != LimitKind.Input || ExpressionGraph.Reachable([limit.Formula], 0).Any(IsUncertain);
        return usesEstimate && !limit.IsTouched;
    }

    private double Widened(double share, int limit, MachineRun[] lost)
    {
        double excess = lost.Where(run => run.Arrived).Select(run => run.Excesses[limit]).DefaultIfEmpty().Max();
        bool mayHelp = excess > Limit.Tolerance && IsEstimated(plant.Limits.All[limit]);
        return mayHelp ? Math.Min(share + ReserveFactor * excess + FirstReserve, MostReserve) : share;
    }

    private Solution SolveWith(double[] shares)
    {
        Plant[] plants = [plant, .. ParameterRange.Probes(plant.Problem).Select(at => plant.At(at))];
        double[] reserves = [.. shares.Select((share, k) => share * plants.Min(each => Math.Max(each.Limits.Distances[k], 0)))];
        LawDesign design = new(reserves, inputSizes);
        Plant ofLaw = context.Clock.Time("model", () => LawProblem.Of(plant, design).Plant);
        Solution law = HjbSolver.Synthesize(context with { Plant = ofLaw, TimeShare = LawShare, Cancellation = deadline.User });

        double[] band = ChainChecks.NarrowestBand(plant);
        Chain chain = new(model, law.UnverifiedController, new ChainTables(design, rule, new ProcessNoise(1, 1), band));
        if (law.Succeeded)
        {
            IdealLoop ideal = new(chain, new TrajectorySearch(ofLaw), context.Cancellation);
            deadline.Try(() => chain = context.Clock.Time("estimator", () => new EstimatorTuning(chain, ideal, context).Run()));
        }

        (Controller controller, VerificationReport report) =
            FinalCheck.OfChain(new Judged(new Controller(chain), law.Verification), context, deadline);
        SolveStatus status = report.Verified ? law.Status : SolveStatus.Failed;
        string message = !law.Succeeded ? law.Message
            : report.Verified ? report.Summary
            : $"{string.Join(" ", report.Failures)} {Advice(report)}";
        return new Solution(status, message, controller, report) { Notes = [.. law.Notes.Union(report.Notes)] };
    }

    private string Advice(VerificationReport report)
    {
        if (report.Chain is null)
        {
            return "Allow more time.";
        }

        string?[] remedies =
        [
            plant.Problem.Sensors.Count > 0 ? "use more or better sensors" : null,
            model.Size > plant.N ? "narrow the uncertain ranges" : null,
            plant.Problem.Delay > 0 ? "shorten the delay" : null,
            "shrink the domain",
        ];
        return $"The law passes when it is told the state, so {string.Join(", or ", remedies.OfType<string>())}.";
    }
}
