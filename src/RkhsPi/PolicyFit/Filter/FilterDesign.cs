using RkhsPi.Feedback;
using RkhsPi.Formulas;
using RkhsPi.Numerics;
using RkhsPi.Problems;
using RkhsPi.Simulations;
using Matrix = MathNet.Numerics.LinearAlgebra.Matrix<double>;

namespace RkhsPi.PolicyFit;

/// <summary>Chooses the numbers of a plant's <see cref="LimitFilter"/>. It needs no law.</summary>
internal sealed class FilterDesign
{
    // A limit on the inputs alone needs a margin only for rounding in single precision.
    private const double RoundingMargin = 1e-4;

    // On top of the usual margin comes what a limit can bulge between two samples and what its prediction can be off.
    private const double LargestMargin = 0.05;

    // The look-ahead gets more steps until it is this accurate. A limit that stays further off than the second is left
    // to the law, as is one whose braking is off by more than the third. All are shares of a limit's distance.
    private const double WantedError = 1e-3;
    private const double UsableError = 0.02;
    private const double UsableBrakingError = 0.25;

    // An input with no limit is taken to brake with so many times its usual size.
    private const double UnlimitedBraking = 3;

    // Where the input reaches a limit only through two states or more, full braking for a small gain can set the plant
    // swinging ever wider. With the usual softness, a third of one such plant's hopeless starts ran away, and with this none.
    private const double RemoteSoftness = 2e-5;

    // Through three states or more, a plant still ran away with that. With 2e-3, two others passed their limits.
    private const double VeryRemoteSoftness = 3e-4;

    // A minimum-phase output gives way to its limit. With the usual softness, a start that was 2% too far went 11% beyond.
    private const double MinimumPhaseSoftness = 2e-5;

    // That of a limit on both states and inputs has a shorter look-ahead, over which a law could push it 3% too far with that.
    private const double MixedMinimumPhaseSoftness = 2e-6;

    // The midpoint rule follows the plant's fastest mode well enough at this share of its time constant.
    private const double StepPerTimeConstant = 0.8;
    private const int UsualSteps = 8;

    // No direction of the input is cheaper to change than this share of the most expensive one.
    private const double LeastMetric = 0.01;

    private readonly Plant plant;
    private readonly TimeScales scales;
    private readonly double[] linearModel;
    private readonly Expression[] rates;
    private readonly FilterProbes probes;
    private readonly double[] units;
    private readonly double[] usualMargins;
    private readonly double[] brakeRange;
    private readonly double[] sizes;
    private readonly double[] bulges;
    private readonly LimitResponse response;
    private readonly Traps traps;

    private FilterDesign(BatchedPlant batched)
    {
        plant = batched.Nominal;
        scales = batched.Scales;
        Plant[] plants = [plant, .. ParameterRange.Probes(plant.Problem).Select(at => plant.At(at))];
        Matrix a = Matrix.Build.DenseOfArray(plant.Linear.A);
        Matrix b = Matrix.Build.DenseOfArray(plant.Linear.B);
        linearModel = plant.Problem.Formulas is null ? a.Append(b).ToRowMajorArray() : [];
        rates = FilterFormulas.RatesOf(plant, linearModel);
        probes = new FilterProbes(batched, rates);
        units = [.. plant.Limits.All.Select((_, k) => plants.Min(each => each.Limits.Units[k]))];

        // The margin is fixed, so it must suffice where the run-time parameters put the limit furthest off.
        usualMargins = [.. units.Select((unit, k) => Limit.FilterMargin * plants.Max(each => each.Limits.Units[k]) / unit)];
        double Room(int j, bool upward) => Math.Min(plant.Limits.InputRoom(j, upward), UnlimitedBraking * scales.InputSizes[j]);
        IEnumerable<int> inputs = Enumerable.Range(0, plant.M);
        brakeRange = [.. inputs.Select(j => -Room(j, upward: false)), .. inputs.Select(j => Room(j, upward: true))];
        sizes = [.. inputs.Select(j => (brakeRange[plant.M + j] - brakeRange[j]) / 2)];
        response = new LimitResponse(batched, rates, probes, units, sizes, LookAhead);
        traps = new Traps(plant, rates, probes, sizes);
        bulges = plant.IsMap ? new double[units.Length] : Relative(probes.Bulges(LookAhead));
    }

    // Much shorter, and the filter would need a faster loop than the law does.
    private double LookAhead => Math.Max(plant.SampleTime ?? 0, Math.Min(scales.UsualStep / 2, scales.LoopStep));

    private double[] Reach => [.. scales.InputSizes.Select(size => UnlimitedBraking * size)];

    /// <summary>The filter, or null if the plant has no limits besides its inputs' fixed ranges.</summary>
    public static DesignedFilter? For(BatchedPlant batched)
    {
        if (!batched.Nominal.Limits.Any)
        {
            return null;
        }

        lock (batched.Nominal.Limits.Formulas.Graph)
        {
            FilterDesign design = new(batched);
            FilterTables tables = design.Tables();
            return design.WithFacets(tables) ?? DesignedFilter.WithBraking(new FilterModel(batched.Nominal, tables));
        }
    }

    /// <summary>A filter that keeps only the limits on the inputs alone, and so needs nothing of the plant's motion.</summary>
    public static FilterModel? ForInputs(Plant plant)
    {
        FilterConstraint[] constraints =
        [
            .. from k in Enumerable.Range(0, plant.Limits.All.Length)
               where plant.Limits.All[k].Kind == LimitKind.Input
               select new FilterConstraint(k, Timing.Now, plant.Limits.Units[k], RoundingMargin),
        ];
        double[] sizes = Equilibrium.InputUnits(plant.Problem, plant.Law.Holding);
        FilterTables tables = new(LookAhead: 1, Substeps: 1, plant.Law.Weight, sizes, new double[2 * plant.M], constraints)
        {
            LinearModel = plant.Problem.Formulas is null ? new double[plant.N * (plant.N + plant.M)] : [],
        };
        return plant.Limits.Any ? new FilterModel(plant, tables) : null;
    }

    private FilterTables Tables()
    {
        int substeps = 1;
        double[] errors = Relative(probes.Errors(LookAhead, substeps));
        while (linearModel.Length == 0 && errors.Max() > WantedError && substeps < FilterTables.MostSubsteps)
        {
            substeps *= 2;
            errors = Relative(probes.Errors(LookAhead, substeps));
        }

        FilterConstraint[] constraints =
            FilterConstraint.InOrder(plant.Limits.All.SelectMany((_, k) => ConstraintsOf(k, errors[k], bulges[k])), plant);
        FilterTables tables = new(LookAhead, substeps, Metric(), sizes, brakeRange, constraints) { LinearModel = linearModel };
        return tables with { Corners = InputCorners.Of(plant, tables, Reach) };
    }

    // It is null unless the plant is linear, and LQR meets some facet besides the limits themselves.
    private DesignedFilter? WithFacets(FilterTables tables)
    {
        bool limitsStates = plant.Limits.All.Any(limit => limit.Kind != LimitKind.Input);
        if (!limitsStates || plant.Limits.AnyTouched || LinearLimits.Of(plant, rates, probes, units, LookAhead) is not { } linear)
        {
            return null;
        }

        // Where the facets give way, these still hold. They have no margin, which they would defend at any cost to the others.
        FilterConstraint[] direct =
        [
            .. from each in tables.Constraints
               where each is { Timing: Timing.Now or Timing.Next, RateWeights: [] }
               select plant.Limits.All[each.Limit].Kind == LimitKind.Input ? each : each with { Margin = 0 },
        ];

        // A bulge falls with the square of the time between the moments at which the limit is watched.
        double[] margins = [.. bulges.Select((bulge, k) => Margin(k, bulge / (LinearLimits.Moments * LinearLimits.Moments)))];
        double[] reserves = [.. usualMargins.Zip(margins, (usual, margin) => Math.Min(usual, margin) - FacetTable.Cushion)];
        var own = plant.Limits.All.Select((limit, k) => linear.FacetsOf(k, limit.Kind, margins[k], reserves[k])).ToArray();
        FacetTable facets = new([.. own.SelectMany(each => each.AtEnds)], FacetTable.CenterOf(plant));
        FilterModel filter = new(plant, tables with { Constraints = direct, Corners = [], Facets = facets });
        FacetLearner learner = new(filter, linear, [.. own.SelectMany(each => each.Between)], Reach, scales);
        return learner.LearnFromLqr() ? DesignedFilter.WithFacets(learner, margins) : null;
    }

    // A set-point on a limit leaves no room for a margin. An implied limit gives way a little, or it would work against
    // the one that implies it.
    private double Margin(int k, double extra) => plant.Limits.All[k] switch
    {
        { IsImplied: true } => -LimitSet.RidingSlack / 2,
        { IsTouched: true } => 0,
        _ => Math.Min(usualMargins[k] + extra, LargestMargin),
    };

    private double[] Relative(double[] amounts) => [.. amounts.Zip(units, (amount, unit) => amount / unit)];

    private FilterConstraint[] ConstraintsOf(int k, double error, double bulge)
    {
        LimitKind kind = plant.Limits.All[k].Kind;
        if (kind == LimitKind.Input)
        {
            return [new(k, Timing.Now, units[k], RoundingMargin)];
        }

        bool isPredictable = error <= UsableError;
        int degree = response.RelativeDegree(k);
        UnstableZero? zero = isPredictable && degree <= 1 ? response.ZeroOf(k) : null;
        double[]? trap = isPredictable && zero is null ? traps.WeightsOf(k) : null;
        FilterConstraint now = new(k, Timing.Now, units[k], Margin(k, 0))
        {
            RateWeights = zero?.Weights ?? trap ?? [],
            HasTrap = trap is not null,
        };
        FilterConstraint[] present = kind == LimitKind.Mixed ? [now] : [];
        if (now.RateWeights.Length > 0)
        {
            // The limit overshoots as its minimum-phase output turns back, so that output gets the usual margin twice.
            // The zero works against a brake, which then takes about its time constant longer.
            double softness = kind == LimitKind.Mixed ? MixedMinimumPhaseSoftness : MinimumPhaseSoftness;
            FilterConstraint minimumPhase = now with { IsMinimumPhase = true, Softness = softness };
            FilterConstraint[] implied = Foresight(minimumPhase, degree + 1, error + usualMargins[k], bulge, lag: 1 / zero?.Rate ?? 0);
            return implied.Length > 0 ? [.. present, .. Foresight(now, degree, error, bulge), .. implied] : present;
        }

        bool Misleads() => response.IsInverse(k) || (degree > 1 && response.IsEvenInTheInputs(k));
        return isPredictable && !Misleads() ? [.. present, .. Foresight(now, degree, error, bulge)] : present;
    }

    // The constraints that look ahead for an output of some relative degree.
    private FilterConstraint[] Foresight(FilterConstraint now, int degree, double error, double bulge, double lag = 0)
    {
        int k = now.Limit;
        if (degree <= 1)
        {
            // A bulge goes with the square of the time.
            bool bulgesFar = bulge > usualMargins[k];
            FilterConstraint next = now with { Timing = Timing.Next, Margin = Margin(k, error + (bulgesFar ? bulge / 4 : 0)) };
            return bulgesFar ? [next with { Timing = Timing.Halfway }, next] : [next];
        }

        double time = response.BrakingTime(k, now.RateWeights) + lag;
        FilterConstraint braking = WithBraking(now with { Margin = Margin(k, error + bulge) }, time);
        if (degree > 2)
        {
            // A softer constraint is passed a little more, so it gets the usual margin twice.
            double softness = degree == 3 ? RemoteSoftness : VeryRemoteSoftness;
            braking = braking with { Softness = softness, Margin = Margin(k, error + bulge + usualMargins[k]) };
        }

        double BrakingError() => Relative(probes.Errors(braking.Step * braking.Steps / 2, braking.Steps))[k];
        return linearModel.Length == 0 || BrakingError() <= UsableBrakingError ? [braking] : [];
    }

    private FilterConstraint WithBraking(FilterConstraint constraint, double time)
    {
        double step = Math.Min(time / UsualSteps, StepPerTimeConstant / scales.FastestPlantRate);
        step = plant.IsMap ? LookAhead * Math.Max(1, Math.Floor(step / LookAhead)) : step;
        int steps = (int)Math.Clamp(Math.Round(time / step), FilterConstraint.LeastSteps, FilterConstraint.MostSteps);
        return constraint with { Timing = Timing.Braking, Step = step, Steps = steps };
    }

    // What a change of the input costs over the look-ahead time, with LQR's value after it. So the filter gives up what
    // matters least, such as a quadrotor's thrust before its torque.
    private double[] Metric()
    {
        Matrix scale = Matrix.Build.DenseOfDiagonalArray(sizes);
        Matrix change = response.After(LookAhead);
        Matrix ofInput = LookAhead * scale * Matrix.Build.DenseOfRowMajor(plant.M, plant.M, plant.Law.Weight) * scale;
        Matrix cost = ofInput + change.TransposeThisAndMultiply(Matrix.Build.DenseOfArray(plant.Linear.P) * change);
        cost = (cost + cost.Transpose()) / 2;
        Matrix metric = cost / Riccati.SymmetricEigenvalues(cost).Max() + LeastMetric * Matrix.Build.DenseIdentity(plant.M);
        return metric.MapIndexed((i, j, entry) => entry / (sizes[i] * sizes[j])).ToRowMajorArray();
    }
}
