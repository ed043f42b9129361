using RkhsPi.Feedback;
using RkhsPi.Iteration;
using RkhsPi.Problems;

namespace RkhsPi.ValueFit;

/// <summary>How much a kernel search varies. Trials grow dear with the number of centers, so the wide ones come first.</summary>
internal enum SearchWidth
{
    /// <summary>The profile, the shape, the degree and the scale.</summary>
    Wide,

    /// <summary>The profile and the shape.</summary>
    Narrow,

    /// <summary>The shape alone, unless two profiles were close.</summary>
    Final,
}

/// <summary>Chooses the kernel, its shape and the states' scale. Each search starts where the last one ended.</summary>
internal sealed class KernelSearch
{
    // Beyond this many centers, a trial costs more than a finer shape gains.
    private const int DearBudget = 1000;

    private readonly Plant plant;
    private readonly SolverOptions options;
    private Trial[] leaders = [];
    private Kernel[] families;
    private double[] scale;

    public KernelSearch(Plant plant, SolverOptions options)
    {
        (this.plant, this.options) = (plant, options);
        scale = options.StateScale?.ToArray() ?? plant.HalfWidths;
        KernelProfile[] profiles = options.Profile is { } profile ? [profile] : [KernelProfile.Gaussian, KernelProfile.InverseMultiquadric, KernelProfile.Matern52];
        double radius = Math.Sqrt(scale.Select((unit, i) => Math.Pow(plant.HalfWidths[i] / unit, 2)).Sum());
        families = [.. profiles.Select(kind => new Kernel(kind, options.Gamma ?? 0.5 / radius, options.Degree ?? (options.QuadraticPart ? 3 : 2)))];
    }

    /// <summary>The share of the domain's size that the next searches cover. The shapes follow it.</summary>
    public double Extent
    {
        get;
        set
        {
            families = options.Gamma is null ? [.. families.Select(kernel => Reshaped(kernel, field / value))] : families;
            field = value;
        }
    }

    = 1;

    /// <summary>The value function with no centers.</summary>
    public ValueFunction EmptyForm => PolicyEquations.Form(scale, options.QuadraticPart ? plant.Linear.Law.Riccati : null, families[0]);

    /// <summary>
    /// Lengthens the unit of each state that runs carry far out of the domain, as they do a fast rate. In the domain's own
    /// units those paths are long thin strands, and a fit on them gives a policy that strays further each round.
    /// </summary>
    public void Span(TrainedRegion region) =>
        scale = options is { StateScale: null, Gamma: null } ? [.. scale.Select((unit, i) => Math.Max(unit, (region.Upper[i] - region.Lower[i]) / 3))] : scale;

    /// <summary>Makes the next searches use another degree.</summary>
    public void UseDegree(int degree) => families = [.. families.Select(kernel => new Kernel(kernel.Profile, kernel.Gamma, degree))];

    public Trial Run(KernelTrials trials, SearchWidth width)
    {
        // Matérn gains on the analytic profiles as the centers grow, so it is dropped only when far behind.
        double allowed = width == SearchWidth.Wide ? double.PositiveInfinity : width == SearchWidth.Narrow ? 30 : trials.Budget > DearBudget ? 1 : 1.5;
        Trial[] best = [.. families.Where((_, k) => k == 0 || leaders.Length == 0 || !(leaders[k].Score > allowed * leaders[0].Score))
            .Select(kernel => Climb(trials, kernel, leaders.Length == 0 ? 2 : 1.5)).OrderBy(trial => trial.Score)];
        if (width == SearchWidth.Wide && options.Degree is null && options.QuadraticPart)
        {
            // Degree 2 gives up the guarantee that the controller is LQR at the set-point, so it must win clearly.
            Kernel leader = best[0].Kernel;
            Trial other = Climb(trials, new(leader.Profile, leader.Gamma, leader.Degree == 3 ? 2 : 3), 2);
            best[0] = other.Score < (leader.Degree == 3 ? 0.5 : 1.5) * best[0].Score ? other : best[0];
        }

        if (width == SearchWidth.Wide && options.Gamma is null && options.StateScale is null && plant.N is > 1 and <= 12)
        {
            best[0] = Stretch(trials, best[0]);
        }

        // The two analytic profiles behave alike, so the better one is enough.
        leaders = [.. best.DistinctBy(trial => trial.Kernel.Profile == KernelProfile.Matern52)];
        (families, scale) = ([.. leaders.Select(trial => trial.Kernel)], best[0].Function.Scale);
        return best[0];
    }

    private static Kernel Reshaped(Kernel kernel, double ratio) => new(kernel.Profile, Math.Clamp(kernel.Gamma * ratio, 1e-12, 1e12), kernel.Degree);

    // Walks γ downhill in constant ratios. A kernel that runs out of centers to offer is too flat, and the score is no
    // guide there, so the walk goes up until the budget is used.
    private Trial Climb(KernelTrials trials, Kernel kernel, double stride)
    {
        Trial best = trials.Run(kernel, scale), start = best;
        bool IsTooFlat(Trial trial) => trial.History.Count < trials.Budget;
        double[] ratios = options.Gamma is not null ? [] : IsTooFlat(start) ? [stride] : trials.Budget > DearBudget && plant.N <= 12 ? [] : stride == 2 ? [1 / stride, stride] : [stride, 1 / stride];
        foreach (double ratio in ratios)
        {
            Trial latest = start;
            for (int step = 0; step < 10 && best.Score > options.Tolerance / 4 && (step > 0 || best == start); step++)
            {
                latest = trials.Run(Reshaped(latest.Kernel, ratio), scale);
                bool goOn = latest.Score < 0.85 * best.Score || (ratio > 1 && IsTooFlat(latest));
                best = latest.Score < best.Score ? latest : best;
                if (!goOn)
                {
                    break;
                }
            }
        }

        return best;
    }

    // A value function is often nearly quadratic in some states, and a longer unit for those frees centers for the rest.
    private Trial Stretch(KernelTrials trials, Trial best)
    {
        for (int i = plant.N == 2 ? 1 : 0; i < plant.N; i++)
        {
            Trial start = best;
            foreach (double ratio in new[] { 1.6, 1 / 1.6 })
            {
                for (int step = 0; step < 3 && (step > 0 || best == start); step++)
                {
                    Trial next = trials.Run(best.Kernel, [.. best.Function.Scale.Select((unit, j) => j == i ? unit * ratio : unit)]);
                    if (!(next.Score < 0.88 * best.Score))
                    {
                        break;
                    }

                    best = next;
                }
            }
        }

        return best;
    }
}
