using RkhsPi.Feedback;
using RkhsPi.Fitting;
using RkhsPi.Iteration;
using RkhsPi.Problems;

namespace RkhsPi.ValueFit;

/// <summary>How much a kernel search varies. Trials get slower with more centers, so wide searches come first.</summary>
internal enum SearchWidth
{
    /// <summary>The profile, the shape, the degree and the scale.</summary>
    Wide,

    /// <summary>The profile and the shape.</summary>
    Narrow,

    /// <summary>The shape, and only if the best kernel so far gains too little from the new budget.</summary>
    Final,
}

/// <summary>
/// Chooses the kernel by trials, one choice after another: the shape γ of each profile and so the best profile, then
/// the degree, then each state's unit. Each search starts where the last one ended. What the user has set stays.
/// </summary>
/// <remarks>gain = new score / old score, so a smaller gain is the stricter demand.</remarks>
internal sealed class KernelSearch
{
    // The first γ is this over the domain's radius. The best γ is seldom more than two strides from it.
    private const double FirstShape = 0.5;

    // The factor between the γ tried: coarse for a kernel's first search, and fine for later ones.
    private const double CoarseStride = 2;
    private const double FineStride = 1.5;
    private const int MaxShapeSteps = 10;

    // The score is flat near the best γ, so the search ends at the first step with this gain or worse.
    private const double GainRequiredOfShapeStep = 0.85;

    // The mean residual of a trial is about a quarter of the root mean square that the tolerance applies to.
    private const double ScoreThatMeetsTolerance = 0.25;

    // A problem counts as smooth if doubling the centers has a gain below this. Its best γ then grows by one stride per
    // doubling, because rounding errors limit flat kernels. On a rough problem the best γ stays.
    private const double GainOfSmoothProblem = 0.25;

    // A final trial with this gain or worse may have the wrong γ.
    private const double GainExpectedOfFinalTrial = 0.8;

    // A profile is dropped only above this multiple of the best score, since the order can change with more centers.
    private const double LagAllowed = 4;

    // Only degree 3 guarantees LQR at the set-point. So degree 2 must halve its score, and it may return with a worse one.
    private const double TrialScoreRatioForDegreeTwo = 0.5;
    private const double LossAllowedToDegreeThree = 1.5;

    // A state's unit changes by UnitStride per step, while each step gains more than scores scatter.
    private const double UnitStride = 1.6;
    private const int MaxUnitSteps = 3;
    private const double GainRequiredOfUnitStep = 0.88;

    // LQR's runs may span this many units of a state. The domain itself spans two.
    private const double MostUnitsSpanned = 3;

    private readonly SynthesisContext context;
    private readonly Plant plant;
    private readonly SolverOptions options;

    // The kernels not yet dropped, best first.
    private Kernel[] contenders;
    private double lastScore = double.PositiveInfinity;
    private bool isSmooth;
    private int lastBudget;
    private double[] scale;
    private double extent = 1;

    public KernelSearch(SynthesisContext context)
    {
        this.context = context;
        plant = context.Plant;
        options = context.Options;
        scale = options.StateScale?.ToArray() ?? plant.HalfWidths;
        double radius = Math.Sqrt(scale.Select((unit, i) => Math.Pow(plant.HalfWidths[i] / unit, 2)).Sum());
        double gamma = options.Gamma ?? FirstShape / radius;
        int degree = options.Degree ?? (options.QuadraticPart ? 3 : 2);

        // Matérn fits a rough v, as under an input limit, far better than the two analytic profiles.
        // Those two are equally accurate, but growing the domain fails more often with the Gaussian alone.
        KernelProfile[] profiles = options.Profile is { } given
            ? [given]
            : [KernelProfile.Gaussian, KernelProfile.InverseMultiquadric, KernelProfile.Matern52];
        contenders = [.. profiles.Select(profile => new Kernel(profile, gamma, degree))];
    }

    /// <summary>The value function with no centers.</summary>
    public ValueFunction EmptyForm =>
        PolicyEquations.Form(scale, options.QuadraticPart ? plant.Linear.Law.Riccati : null, contenders[0]);

    private bool MayChooseScale => options is { StateScale: null, Gamma: null };

    /// <summary>Makes the next searches cover the given share of the domain's size. The shapes follow it.</summary>
    public void Cover(double share)
    {
        if (options.Gamma is null)
        {
            contenders = [.. contenders.Select(kernel => Reshaped(kernel, extent / share))];
        }

        extent = share;
    }

    /// <summary>Lengthens the unit of each state that runs carry far out of the domain, such as a fast rate.</summary>
    /// <remarks>In the domain's units those paths are too long and thin to fit, and each policy strays further.</remarks>
    public void Span(TrainedRegion region)
    {
        if (MayChooseScale)
        {
            IEnumerable<double> spans = region.Upper.Zip(region.Lower, (upper, lower) => upper - lower);
            scale = [.. scale.Zip(spans, (unit, span) => Math.Max(unit, span / MostUnitsSpanned))];
        }
    }

    /// <summary>Makes the next searches use another degree.</summary>
    public void UseDegree(int degree) => contenders = [.. contenders.Select(kernel => WithDegree(kernel, degree))];

    /// <summary>Returns the best trial.</summary>
    public KernelTrial Run(KernelTrials trials, SearchWidth width)
    {
        KernelTrial[] ranking = width == SearchWidth.Final ? [Extrapolate(trials)] : RankProfiles(trials);
        if (width == SearchWidth.Wide)
        {
            ranking[0] = ChooseDegree(trials, ranking[0]);
            ranking[0] = ChooseScale(trials, ranking[0]);
        }

        KernelTrial best = ranking[0];
        contenders = [.. ranking.Select(trial => trial.Kernel)];
        scale = best.Scale;
        isSmooth = best.Score < GainOfSmoothProblem * lastScore;
        lastScore = best.Score;
        lastBudget = trials.Budget;
        return best;
    }

    private static Kernel Reshaped(Kernel kernel, double ratio) =>
        new(kernel.Profile, Math.Clamp(kernel.Gamma * ratio, 1e-12, 1e12), kernel.Degree);

    private static Kernel WithDegree(Kernel kernel, int degree) => new(kernel.Profile, kernel.Gamma, degree);

    // The best trial of each profile that is not dropped, best first.
    private KernelTrial[] RankProfiles(KernelTrials trials)
    {
        double stride = lastBudget == 0 ? CoarseStride : FineStride;
        KernelTrial AtBestShape(Kernel kernel) => ChooseShape(trials, trials.Run(kernel, scale), stride);
        KernelTrial[] ranking = [.. contenders.Select(AtBestShape).OrderBy(trial => trial.Score)];

        // The Gaussian and the inverse multiquadric behave alike, so only the better one stays, beside the Matérn.
        return
        [
            .. ranking
                .Where(trial => trial.Score <= LagAllowed * ranking[0].Score)
                .DistinctBy(trial => trial.Kernel.Profile == KernelProfile.Matern52),
        ];
    }

    // A final trial takes longer than all earlier ones together, so γ is guessed, and searched only if the guess fails.
    private KernelTrial Extrapolate(KernelTrials trials)
    {
        bool sharpens = isSmooth && trials.Budget > lastBudget && options.Gamma is null;
        KernelTrial trial = trials.Run(sharpens ? Reshaped(contenders[0], FineStride) : contenders[0], scale);
        bool didWell = trial.Score < GainExpectedOfFinalTrial * lastScore;
        return didWell ? trial : ChooseShape(trials, trial, FineStride);
    }

    // Steps γ in the first direction that lowers the score.
    private KernelTrial ChooseShape(KernelTrials trials, KernelTrial start, double stride)
    {
        if (options.Gamma is not null)
        {
            return start;
        }

        // A first guess of γ tends to be too large. In later searches, more centers call for a larger one.
        double ratio = stride == CoarseStride ? 1 / stride : stride;
        KernelTrial best = WalkShape(trials, start, ratio);
        return best != start ? best : WalkShape(trials, start, 1 / ratio);
    }

    private KernelTrial WalkShape(KernelTrials trials, KernelTrial best, double ratio)
    {
        for (int step = 0; step < MaxShapeSteps && best.Score > ScoreThatMeetsTolerance * options.Tolerance; step++)
        {
            KernelTrial next = trials.Run(Reshaped(best.Kernel, ratio), scale);
            if (next.Score >= GainRequiredOfShapeStep * best.Score)
            {
                return next.Score < best.Score ? next : best;
            }

            best = next;
        }

        return best;
    }

    // Degree 2 can correct LQR's quadratic part, which helps where the model bends sharply at the set-point (friction).
    private KernelTrial ChooseDegree(KernelTrials trials, KernelTrial best)
    {
        if (options.Degree is not null || !options.QuadraticPart)
        {
            return best;
        }

        bool isCubic = best.Kernel.Degree == 3;
        KernelTrial start = trials.Run(WithDegree(best.Kernel, isCubic ? 2 : 3), scale);
        KernelTrial other = ChooseShape(trials, start, CoarseStride);
        double required = isCubic ? TrialScoreRatioForDegreeTwo : LossAllowedToDegreeThree;
        return other.Score < required * best.Score ? other : best;
    }

    // v is often nearly quadratic in some states, and a longer unit for those frees centers for the rest.
    private KernelTrial ChooseScale(KernelTrials trials, KernelTrial best)
    {
        if (!MayChooseScale || plant.N == 1 || context.Plant.HasManyStates)
        {
            return best;
        }

        // With two states, only one unit needs searching: γ already scales both.
        for (int state = plant.N == 2 ? 1 : 0; state < plant.N; state++)
        {
            KernelTrial longer = WalkUnit(trials, best, state, UnitStride);
            best = longer != best ? longer : WalkUnit(trials, best, state, 1 / UnitStride);
        }

        return best;
    }

    private static KernelTrial WalkUnit(KernelTrials trials, KernelTrial best, int state, double ratio)
    {
        for (int step = 0; step < MaxUnitSteps; step++)
        {
            double[] units = [.. best.Scale];
            units[state] *= ratio;
            KernelTrial next = trials.Run(best.Kernel, units);
            if (next.Score >= GainRequiredOfUnitStep * best.Score)
            {
                break;
            }

            best = next;
        }

        return best;
    }
}
